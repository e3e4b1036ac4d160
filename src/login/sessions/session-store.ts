import { callStore } from '../../core/call-store.js';

type Callback = (error?: unknown, result?: unknown) => void;

/** The methods that every express-session store has. */
export interface SessionStore {
  get(id: string, callback: Callback): unknown;
  set(id: string, session: object, callback: Callback): unknown;
  destroy(id: string, callback: Callback): unknown;
}

/** Awaits a call to a session store. Its failure is a 503. */
export async function askStore(call: (callback: Callback) => unknown): Promise<unknown> {
  return callStore(
    'session store',
    () =>
      new Promise((resolve, reject) => call((error, result) => (error ? reject(error) : resolve(result)))),
  );
}

/** Like express-session, takes ENOENT from a store of files to mean that there is no such record. */
export function ignoringAbsence(callback: Callback): Callback {
  return (error, result) => callback((error as { code?: unknown })?.code === 'ENOENT' ? null : error, result);
}

/** Reads a record that may well be absent. */
export function readRecord(store: SessionStore, key: string): Promise<unknown> {
  const readFrom = (source: SessionStore) => askStore((done) => source.get(key, ignoringAbsence(done)));
  const impatient = withoutRetries(store);
  return impatient ? readFrom(impatient).catch(() => readFrom(store)) : readFrom(store);
}

/** session-file-store retries a missing file for 300 ms, and logs each try. It writes atomically, so one try is enough. */
function withoutRetries(store: SessionStore): SessionStore | undefined {
  const { options } = store as { options?: { retries?: unknown; filePattern?: unknown } };
  if (!options?.retries || !(options.filePattern instanceof RegExp)) return undefined;
  return Object.create(store, { options: { value: { ...options, retries: 0 } } }) as SessionStore;
}
