import { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import type { Request, RequestHandler, Response } from 'express';
import { createAuthentication, type Authentication } from '../core/authentication.js';
import { runInContext } from '../core/context.js';
import type { Decision } from '../core/decision.js';
import { AuthenticationError, ConfigurationError } from '../core/errors.js';
import { SecurityEvents, type SecurityEvent } from '../core/events.js';
import { authorize, decide } from '../expression/authorize.js';
import { originOf } from '../expression/functions.js';
import type { Rule } from '../expression/rule.js';
import { nodesOf } from '../expression/syntax.js';
import type { Chain } from '../builder/assemble-chain.js';
import type { ChainSelector } from '../builder/chain-selector.js';
import { endpointFinder } from '../web/endpoints.js';
import { Exchange } from '../web/exchange.js';
import type { Endpoint } from '../web/feature.js';
import { readPath } from '../web/filters/firewall.js';
import { fullPathOf } from '../web/paths/request-path.js';
import type { Environment } from '../core/environment.js';
import { roleUnder } from '../core/roles.js';
import { checkFirewall } from './access/candidates.js';
import { foresee } from './access/foresee.js';
import { ruleOfEndpoint } from './access/gates.js';
import type { Stop } from './routing/follow.js';

export interface RehearsedRequest {
  readonly method: string;
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly address: string;
  readonly authentication: Authentication;
  readonly roles: readonly string[];
}

/** Keeps decisions from the app's listeners and from the diagnostics channels. */
class Recorder extends SecurityEvents {
  readonly decisions: Decision[] = [];

  /** @internal */
  override isObserved(): boolean {
    return true;
  }

  /** @internal */
  override publish(event: SecurityEvent): void {
    if (event.type !== 'accessGranted' && event.type !== 'accessDenied') return;
    const { type, ...decision } = event;
    this.decisions.push(decision);
  }
}

/** Takes a made-up request through the real firewall, URL rules and guards. A refusal is thrown. */
export class Rehearsal {
  readonly #recorder = new Recorder();
  readonly #req = new IncomingMessage(new Socket()) as Request;
  readonly #request: RehearsedRequest;
  #exchange: Exchange | undefined;
  #refuse: (error: unknown) => void = () => {};

  constructor(request: RehearsedRequest) {
    const { method, url, headers, address } = request;
    this.#request = request;
    // As own properties, these hide the getters that an app's prototype brings.
    Object.assign(this.#req, { method, originalUrl: url, headers, ip: address, path: '', query: {} });
  }

  get decisions(): Decision[] {
    return this.#recorder.decisions;
  }

  moveTo({ app, baseUrl, path, params, route }: Stop): void {
    const { request, settings } = app as { request?: object; settings?: Record<string, unknown> };
    const [, search = ''] = /(\?.*)/s.exec(this.#request.url) ?? [];
    const parse = settings?.['query parser fn'] as ((text: string) => object) | undefined;
    const query = parse?.(search.slice(1)) ?? {};
    Object.assign(this.#req, { app, baseUrl, path, url: path + search, params, query }, route && { route });
    if (request) Object.setPrototypeOf(this.#req, request);
  }

  /** Selects the chain for the request, and runs its firewall. */
  enter(selector: ChainSelector): Chain {
    const req = this.#req;
    const path = readPath(fullPathOf(req));
    const chain = selector.select(req, path.readings);
    const services: Chain = {
      ...chain,
      environment: { ...chain.environment, events: this.#recorder, explain: true },
      answer: (_exchange, error) => this.#refuse(error),
    };
    this.#exchange = new Exchange(req, new ServerResponse(req) as Response, services, path);
    this.#exchange.authentication = callerOf(this.#request, chain.environment);
    checkFirewall(chain, this.#exchange);
    return chain;
  }

  endpointOf({ endpoints }: Chain): Endpoint | undefined {
    return endpointFinder(endpoints)(this.#exchange as Exchange);
  }

  async passEndpoint(endpoint: Endpoint): Promise<void> {
    await authorize(ruleOfEndpoint(endpoint), this.#exchange, { variables: { secretInBody: true } });
  }

  async passUrlRules({ links }: Chain): Promise<void> {
    const exchange = this.#exchange as Exchange;
    for (const link of links) {
      if (link.name !== 'authorization' || link.middleware) continue;
      await runInContext(exchange, () => link.filter(exchange));
    }
  }

  async passGuard(guard: RequestHandler, rule: Rule): Promise<void> {
    const exchange = await this.#requireChain(rule);
    await new Promise<void>((resolve, reject) => {
      this.#refuse = reject;
      void guard(this.#req, exchange.res, (error?: unknown) => (error ? reject(error) : resolve()));
    });
  }

  /** Returns false if the decision depends on the method's arguments or its receiver, which only a real call has. */
  async passMethodGuard(rule: Rule): Promise<boolean> {
    const exchange = await this.#requireChain(rule);
    if (!readsCall(rule, exchange.environment)) {
      const readers = rule.variables.map(() => withheldArgument);
      try {
        await runInContext(exchange, () => authorize(rule, exchange, { readers }));
        return true;
      } catch (error) {
        if (!(error instanceof WithheldArgument)) throw error;
      }
    }
    const { mayPass, mayFail } = foresee(rule, exchange.authentication, exchange.environment);
    if (mayPass && mayFail) return false;
    await authorize({ ...rule, tree: undefined, evaluate: () => mayPass }, exchange, {});
    return true;
  }

  async #requireChain(rule: Rule): Promise<Exchange> {
    if (this.#exchange) return this.#exchange;
    this.decisions.push({
      ...(await decide(rule, undefined, {})),
      failure: 'No chain ran ahead of this guard.',
    });
    throw new AuthenticationError();
  }
}

/** A ConfigurationError ends an evaluation without being taken for a verdict. */
class WithheldArgument extends ConfigurationError {}

function withheldArgument(): never {
  throw new WithheldArgument('The rule reads an argument.');
}

function callerOf({ authentication, roles }: RehearsedRequest, { rolePrefix }: Environment): Authentication {
  if (roles.length === 0) return authentication;
  const { name, principal, claims, rememberMe, factors } = authentication;
  const authorities = [...roles.map((role) => roleUnder(rolePrefix, role)), ...authentication.authorities];
  return createAuthentication({ name, principal, claims, rememberMe, factors, authorities });
}

/** Whether a rule can reach the call by other means than `#variables`. */
function readsCall({ tree, functions }: Rule, environment: Environment): boolean {
  return (
    !tree ||
    nodesOf(tree).some(
      (node) =>
        node.type === 'root' ||
        (node.type === 'name' && node.name === 'this') ||
        (node.type === 'function' && originOf(node.name, functions, environment) === 'app'),
    )
  );
}
