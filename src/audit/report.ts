/**
 * `depends` means that data decides, such as a parameter, the principal or a bean. `unknown` means that code
 * which the audit cannot see may decide.
 */
export type Access = 'allowed' | 'denied' | 'depends' | 'unknown';

export interface AuditedRule {
  /** A URL rule's pattern, `guard()`, or a decorator such as `@PreAuthorize`. */
  readonly place: string;
  readonly rule: string;
}

/** One row of an audit: a route, and who may call it. */
export interface AuditedRoute {
  /** `ALL` if every method has the same access. `GET` covers HEAD too, unless HEAD has a row of its own. */
  readonly method: string;
  readonly path: string;
  /** An `endpoint` is served by the chain itself. The audit cannot see into the last four. */
  readonly kind: 'route' | 'endpoint' | 'regex' | 'static' | 'middleware' | 'websocket';
  /** Such as `Documents.remove`. */
  readonly controller?: string;
  /** Each chain that can handle a request for the route. */
  readonly chains: readonly string[];
  /** Each URL rule that can apply. */
  readonly rules: readonly AuditedRule[];
  readonly guards: readonly AuditedRule[];
  /** The code that makes cells `unknown`, such as `the middleware authenticate`. */
  readonly unknown?: readonly string[];
  /** The access of each caller, by the caller's name. */
  readonly access: Readonly<Record<string, Access>>;
}

export interface Finding {
  readonly kind:
    | 'ahead-of-chain'
    | 'outside-chain'
    | 'public-write'
    | 'unverified-write'
    | 'batched-rule'
    | 'bypassable-guard'
    | 'broken-guard'
    | 'shadowed-route'
    | 'unused-rule';
  readonly subject: string;
  readonly message: string;
}

/** Something that may serve requests, and that the audit cannot look into. */
export interface Unseen {
  readonly kind: 'static' | 'regex' | 'middleware' | 'filter';
  readonly subject: string;
  readonly message: string;
}

export const AUDIT_VERSION = 1;

/** Plain data, and the same on every run: as JSON it is the snapshot of `portcullis audit --check`. */
export interface Audit {
  readonly version: typeof AUDIT_VERSION;
  /** The columns of the matrix. */
  readonly callers: readonly string[];
  /** In the order of registration. */
  readonly routes: readonly AuditedRoute[];
  readonly findings: readonly Finding[];
  readonly unseen: readonly Unseen[];
}

export const READ_METHODS = ['GET', 'HEAD', 'OPTIONS'];

export function nameOfRoute({ method, path }: Pick<AuditedRoute, 'method' | 'path'>): string {
  return `${method} ${path}`;
}

/** Keeps the first of those that contain the same data. */
export function distinct<T>(items: readonly T[]): T[] {
  return [...new Map(items.map((item) => [JSON.stringify(item), item])).values()];
}
