import type { Request } from 'express';
import { idsConflict, isSameAccount, passwordHashOf } from '../../authentication/account.js';
import { findUser } from '../../authentication/load-user.js';
import { LOCAL } from '../../core/authentication.js';
import { digest } from '../../tokens/digest.js';
import { authenticationOf } from '../../web/exchange.js';
import { accountOf, type AccountKey } from '../account-key.js';
import type { Login } from '../login.js';
import type { LoginPolicy } from '../policy.js';
import type { Client } from './client.js';

/** One login of a user: a browser's session with its remember-me cookie, or a client's tokens. */
export interface ListedLogin extends Client {
  /** Names the login to `end`. It is no credential. */
  readonly id: string;
  /** Whether the request was made with this login. */
  readonly current: boolean;
  readonly kind: 'session' | 'tokens';
  readonly startedAt: Date;
  /** Who acts for the user, if the login is delegated. */
  readonly delegation?: Login['delegation'];
}

/** Lists and ends logins, on every chain of the app that has the same users. */
export interface Logins {
  /** The caller's logins, newest first. */
  list(req: Request): Promise<ListedLogin[]>;
  /** Ends one of the caller's logins. Returns false if they have none of that id. */
  end(req: Request, id: string): Promise<boolean>;
  /** Ends every login of a user. */
  endAllOf(username: string): Promise<void>;
  /** Runs the `revoke` of each login step, which ends such credentials as API keys. */
  revokeCredentialsOf(account: AccountKey): Promise<void>;
  /** Ends every login on every chain of the app. It can take a second. */
  endAll(): Promise<void>;
}

/** A login as its carrier finds it. */
export interface KeptLogin {
  readonly id: string;
  readonly login: Login;
  readonly startedAt: number;
  readonly client: Client | undefined;
}

/** What a carrier does besides starting and resuming logins. */
export interface ListingCarrier {
  readonly kind: ListedLogin['kind'];
  /** Throws if a store cannot list. */
  checkStores(): void;
  list(name: string): Promise<KeptLogin[]>;
  currentId(req: Request): unknown;
  end(id: string): Promise<void>;
  endAllOf(name: string): Promise<void>;
  endAll(): Promise<void>;
}

/** The carriers of one chain, and through its neighbours those of the whole app. */
export class LoginDirectory implements Logins {
  readonly #neighbours = new Set<LoginDirectory>([this]);

  constructor(
    private readonly policy: LoginPolicy,
    private readonly carriers: readonly ListingCarrier[],
  ) {}

  /** Until then, no carrier stores an address or reads more than it did. */
  open(): this {
    for (const carrier of this.carriers) carrier.checkStores();
    this.policy.listsLogins = true;
    return this;
  }

  meet(other: LoginDirectory): void {
    this.#neighbours.add(other);
    other.#neighbours.add(this);
    const all = [...this.#neighbours, ...other.#neighbours];
    if (all.some(({ policy }) => policy.listsLogins)) for (const one of all) one.open();
  }

  async list(req: Request): Promise<ListedLogin[]> {
    const byId = new Map((await this.#find(req)).map((found) => [found.id, found]));
    // Of two logins in one millisecond, the later is found last.
    const listed = [...byId.values()].reverse().map(({ id, carrier, kept }) => ({
      id,
      current: carrier.currentId(req) === kept.id,
      kind: carrier.kind,
      startedAt: new Date(kept.startedAt),
      ...kept.client,
      delegation: kept.login.delegation,
    }));
    return listed.sort((a, b) => b.startedAt.getTime() - a.startedAt.getTime());
  }

  async end(req: Request, id: string): Promise<boolean> {
    // Chains that share a store find the same login, and each may keep its own revocations.
    const found = (await this.#find(req)).filter((one) => one.id === id);
    await Promise.all(found.map(({ carrier, kept }) => carrier.end(kept.id)));
    return found.length > 0;
  }

  async endAllOf(username: string): Promise<void> {
    await Promise.all((await this.#carriersOf(username)).map((carrier) => carrier.endAllOf(username)));
  }

  async revokeCredentialsOf(account: AccountKey): Promise<void> {
    const steps = (await this.#knowing(account.name)).flatMap(({ policy }) => policy.steps);
    await Promise.all([...new Set(steps)].map(async (step) => step.revoke?.(account)));
  }

  async endAll(): Promise<void> {
    await Promise.all([...this.#neighbours].flatMap(({ carriers }) => carriers.map((one) => one.endAll())));
  }

  /** Carriers find logins by name, which an external identity or an earlier namesake may share. */
  async #find(req: Request): Promise<{ id: string; carrier: ListingCarrier; kept: KeptLogin }[]> {
    const caller = authenticationOf(req);
    const isCallers = ({ login }: KeptLogin): boolean =>
      login.source === caller.source && !idsConflict(login.account?.id, accountOf(caller)?.id);
    const carriers = caller.source === LOCAL ? await this.#carriersOf(caller.name) : this.carriers;
    const found = await Promise.all(
      carriers.map(async (carrier) =>
        (await carrier.list(caller.name))
          .filter(isCallers)
          .map((kept) => ({ id: digest('listed', kept.id).slice(0, 22), carrier, kept })),
      ),
    );
    return found.flat();
  }

  async #carriersOf(name: string): Promise<ListingCarrier[]> {
    return (await this.#knowing(name)).flatMap(({ carriers }) => carriers);
  }

  async #knowing(name: string): Promise<LoginDirectory[]> {
    const neighbours = [...this.#neighbours];
    const knows = await Promise.all(neighbours.map((other) => this.#sharesUserWith(other, name)));
    return neighbours.filter((_, index) => knows[index]);
  }

  /** Two service objects may read one table. Or each may have a user of this name, who are different people. */
  async #sharesUserWith(other: LoginDirectory, name: string): Promise<boolean> {
    const [ours, theirs] = [this.policy.users, other.policy.users];
    if (ours === theirs || !ours || !theirs) return ours === theirs;
    const [one, namesake] = await Promise.all([findUser(ours, name), findUser(theirs, name)]);
    return Boolean(
      one && namesake && isSameAccount(one, namesake) && passwordHashOf(one) === passwordHashOf(namesake),
    );
  }
}
