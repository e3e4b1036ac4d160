import { runInContext } from '../../core/context.js';
import { ConfigurationError, type HttpError } from '../../core/errors.js';
import type { Exchange } from '../../web/exchange.js';
import { compileWebRule, type WebRule } from '../../web/rules/web-rule.js';
import { asRefusal } from './handshake.js';
import { callAs, emitAs } from './listeners.js';
import type { IoSocket, Packet } from './socket-io-parts.js';

export type RuleFinder = (name: string) => WebRule;

const MAX_WAITING_EVENTS = 1000;

/** Compiles rules by name. `'*'` stands for all other names. Without it, they are denied. */
export function ruleFinder(
  place: string,
  rules: unknown,
  variables: readonly string[],
): RuleFinder | undefined {
  if (rules === undefined) return undefined;
  if (typeof rules !== 'object' || rules === null || Array.isArray(rules))
    throw new ConfigurationError(`${place} must map names to rules, such as { '*': 'isAuthenticated()' }.`);
  const byName = new Map<string, WebRule>();
  for (const [name, source] of Object.entries({ '*': 'denyAll', ...rules })) {
    if (name !== '*' && name.includes('*'))
      throw new ConfigurationError(
        `${place} cannot use the pattern '${name}'. Write each name in full, or '*' alone.`,
      );
    byName.set(name, compileWebRule(`${place} '${name}'`, source, {}, variables));
  }
  return (name) => byName.get(name) ?? (byName.get('*') as WebRule);
}

/** Runs a socket's handlers as its caller, and only for events that their rule allows. */
export function guardEvents(socket: IoSocket, exchange: Exchange, ruleFor: RuleFinder | undefined): void {
  const [onack, onevent, run] = [
    socket.onack.bind(socket),
    socket.onevent.bind(socket),
    socket.run.bind(socket),
  ];
  const disconnect = (): unknown => socket.disconnect();
  const dispatch = (packet: Packet): void => callAs(exchange, () => onevent(packet), disconnect);

  socket.onack = (packet) => callAs(exchange, () => onack(packet), disconnect);
  socket.onevent = ruleFor ? checkingInOrder(socket, exchange, ruleFor, dispatch) : dispatch;
  socket.emitReserved = (...event) => emitAs(exchange, socket, event, () => undefined);
  socket.run = (event, done) =>
    run(event, (error) => {
      if (error) return done(error);
      const answer = (denial: HttpError): void => acknowledge(event.at(-1), denial);
      process.nextTick(() => socket.connected && emitAs(exchange, socket, event, answer));
    });
}

/** A rule may wait for a bean, and the events behind it must keep their order. */
function checkingInOrder(
  socket: IoSocket,
  exchange: Exchange,
  ruleFor: RuleFinder,
  dispatch: (packet: Packet) => void,
): (packet: Packet) => void {
  let queue = Promise.resolve();
  let waiting = 0;

  async function check(packet: Packet): Promise<void> {
    const [name, ...args] = packet.data;
    const variables = { event: String(name), namespace: socket.nsp.name, payload: args[0] ?? null, args };
    try {
      await runInContext(exchange, () => ruleFor(variables.event).enforce(exchange.req, variables));
      // Outside this promise, so that a handler's own error is not taken for a refusal.
      process.nextTick(dispatch, packet);
    } catch (error) {
      const refusal = asRefusal(error);
      if (packet.id !== undefined) acknowledge(socket.ack(packet.id), refusal);
    }
    waiting--;
  }

  return (packet) => {
    if (++waiting > MAX_WAITING_EVENTS) socket.disconnect();
    else queue = queue.then(() => (socket.connected ? check(packet) : undefined));
  };
}

function acknowledge(callback: unknown, { status, code, message }: HttpError): void {
  if (typeof callback === 'function')
    (callback as (answer: unknown) => void)({ error: { status, code, message } });
}
