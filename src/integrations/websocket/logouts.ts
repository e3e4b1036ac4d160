import type { SecurityEvents } from '../../core/events.js';

type ListenersByName = Map<string, Set<() => void>>;

const listenersByApp = new WeakMap<SecurityEvents, ListenersByName>();

/** Calls `listener` when a user of this name logs out in this process. Returns a function that removes it. */
export function onLogout(events: SecurityEvents, name: string, listener: () => void): () => void {
  const byName = listenersByApp.get(events) ?? listenTo(events);
  const listeners = byName.get(name) ?? new Set();
  byName.set(name, listeners.add(listener));
  return () => {
    if (listeners.delete(listener) && listeners.size === 0) byName.delete(name);
  };
}

/** One event listener serves all connections, so a logout costs nothing for those of other users. */
function listenTo(events: SecurityEvents): ListenersByName {
  const byName: ListenersByName = new Map();
  listenersByApp.set(events, byName);
  events.on('logout', ({ authentication }) => byName.get(authentication.name)?.forEach((call) => call()));
  return byName;
}
