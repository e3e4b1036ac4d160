import { digest } from '../../tokens/digest.js';
import { randomText } from '../../tokens/opaque-token.js';
import type { Client } from '../listing/client.js';
import { enterInIndex, type IndexEntry } from '../listing/session-index.js';
import type { UpgradeLog } from '../password-stamp.js';
import type { SessionLogin, SessionState } from './express-session.js';
import { renewPermit, type Permit } from './session-permits.js';
import { askStore, ignoringAbsence, readRecord, type SessionStore } from './session-store.js';

/** A revocation must outlast the logins of other processes and of earlier settings too. */
const MIN_REVOCATION_TTL = 30 * 86_400_000;

/** Stands for all users. No username contains a NUL. */
export const EVERYONE = '\0everyone';

/** Begins the name of a tie that follows a user's own revocations. */
const USER_TIE = 'user:';

interface Seat {
  readonly id: string;
  readonly sessionId: string;
}

interface Records {
  /** By login id. The login is over once this is gone. */
  lease: true;
  /** By username: a random value that changes with each revocation. */
  generation: string;
  /** By username. */
  permit: Permit;
  /** By username: the logins that count towards the limit, oldest first. */
  seats: readonly Seat[];
  /** By username. */
  index: readonly IndexEntry[];
  /** By a digest of a password hash: the hash that it replaced. */
  upgrade: string;
}

/**
 * Says which logins are still valid, through records kept beside the sessions. A request in flight may write its
 * session back at any time, but it never writes these. Stores have no atomic update, so leases and generations
 * are written without being read, and a lost update of the seats can only end a login.
 */
export class SessionRecords {
  readonly upgrades: UpgradeLog = {
    read: (id) => this.#read('upgrade', id),
    write: (id, note) => this.#write('upgrade', id, note, Math.max(this.lifetime, MIN_REVOCATION_TTL)),
  };

  constructor(
    private readonly store: SessionStore,
    private readonly realm: string,
    private readonly lifetime: number,
    private readonly listsLogins = false,
  ) {}

  /** Returns what the session must keep for `isLive`. */
  async open(id: string, name: string): Promise<Pick<SessionLogin, 'generation' | 'permit' | 'everyone'>> {
    const [own, everyone] = await Promise.all([
      this.#standingOf(name),
      this.listsLogins ? this.#standingOf(EVERYONE) : undefined,
      this.#write('lease', id, true),
    ]);
    return { ...own, everyone };
  }

  permitFor(name: string): Promise<string> {
    const record = {
      store: this.store,
      key: this.#key('permit', name),
      read: () => this.#read('permit', name),
      write: (permit: Permit) => this.#write('permit', name, permit, permit.until - Date.now()),
    };
    return renewPermit(record, Date.now() + this.lifetime);
  }

  async isLive(login: SessionLogin): Promise<boolean> {
    const { id, name, everyone, limited, startedAt } = login;
    const [lease, isUnrevoked, isAnyoneIn, seats, ...ties] = await Promise.all([
      this.#read('lease', id),
      this.#stands(name, login),
      !this.listsLogins || this.#stands(EVERYONE, everyone ?? { generation: undefined }),
      limited ? this.#read('seats', name) : undefined,
      ...Object.entries(login.signOn?.ties ?? {}).map(([tie, noted]) => this.#isTied(tie, noted)),
    ]);
    return (
      lease === true &&
      Date.now() < startedAt + this.lifetime &&
      isUnrevoked &&
      isAnyoneIn &&
      ties.every(Boolean) &&
      (!limited || seats?.some((seat) => seat.id === id) === true)
    );
  }

  async enter(name: string, entry: IndexEntry, { replaces = false } = {}): Promise<void> {
    const record = {
      read: () => this.#read('index', name),
      write: (entries: readonly IndexEntry[]) => this.#write('index', name, entries),
      hasSession: (sessionId: string) => readRecord(this.store, sessionId),
    };
    await enterInIndex(record, entry, replaces);
  }

  async list(name: string): Promise<{ login: SessionLogin; client: Client }[]> {
    const found = ((await this.#read('index', name)) ?? []).map(async ({ id, sessionId, client }) => {
      const login = ((await readRecord(this.store, sessionId)) as { portcullis?: SessionState } | undefined)
        ?.portcullis?.login;
      return login?.id === id && (await this.isLive(login)) ? [{ login, client }] : [];
    });
    return (await Promise.all(found)).flat();
  }

  /** Counts a login towards its user's limit, and gives the ids of those that lose their place. */
  async seat(name: string, seat: Seat, limit: number): Promise<string[]> {
    const others = ((await this.#read('seats', name)) ?? []).filter(({ id }) => id !== seat.id);
    const sessions = await Promise.all(others.map(({ sessionId }) => readRecord(this.store, sessionId)));
    const seats = [...others.filter((_, index) => sessions[index]), seat];
    await this.#write('seats', name, seats.slice(-limit));
    return seats.slice(0, -limit).map(({ id }) => id);
  }

  /** Rejects if the store does not answer. */
  async ping(): Promise<void> {
    await this.#read('lease', 'health check');
  }

  end(id: string): Promise<void> {
    return this.#destroy('lease', id);
  }

  /** A login in flight may write the permit back, and the store may evict the generation. So it takes both. */
  async revokeUser(name: string): Promise<void> {
    await this.#write('generation', name, randomText(16), Math.max(this.lifetime, MIN_REVOCATION_TTL));
    await this.#destroy('permit', name);
  }

  /** Returns what a login must note for `endTied` to end it. A tie has a permit and a generation, as a user has. */
  async tie(name: string): Promise<string> {
    const ties = this.#ties();
    const generation = await ties.#read('generation', name);
    return `${await ties.permitFor(name)} ${generation}`;
  }

  /** A tie that `revokeUser` ends. `login` is the user's own, if the request has it. */
  async tieToUser(name: string, login: SessionLogin | undefined): Promise<Record<string, string>> {
    const { permit, generation } = login?.permit ? login : await this.#standingOf(name);
    return { [USER_TIE + name]: `${permit} ${generation}` };
  }

  endTied(name: string): Promise<void> {
    return this.#ties().revokeUser(name);
  }

  async #isTied(tie: string, noted: string | number): Promise<boolean> {
    const [ties, name] = tie.startsWith(USER_TIE) ? [this, tie.slice(USER_TIE.length)] : [this.#ties(), tie];
    const [permit, latest] = await Promise.all([ties.#read('permit', name), ties.#read('generation', name)]);
    const [id, generation] = String(noted).split(' ');
    return permit?.id === id && (latest === undefined || latest === generation);
  }

  /** In a realm of their own, where no username can name one. */
  #ties(): SessionRecords {
    return new SessionRecords(this.store, `${this.realm}\0ties`, this.lifetime);
  }

  async #standingOf(name: string): Promise<{ generation: string | undefined; permit: string }> {
    const [generation, permit] = await Promise.all([this.#read('generation', name), this.permitFor(name)]);
    return { generation, permit };
  }

  async #stands(
    name: string,
    { generation, permit }: Pick<SessionLogin, 'generation' | 'permit'>,
  ): Promise<boolean> {
    const [latest, permitted] = await Promise.all([
      this.#read('generation', name),
      permit === undefined ? undefined : this.#read('permit', name),
    ]);
    return (latest === undefined || latest === generation) && permitted?.id === permit;
  }

  async #destroy(kind: keyof Records, name: string): Promise<void> {
    await askStore((done) => this.store.destroy(this.#key(kind, name), ignoringAbsence(done)));
  }

  async #read<Kind extends keyof Records>(kind: Kind, name: string): Promise<Records[Kind] | undefined> {
    return ((await readRecord(this.store, this.#key(kind, name))) as Partial<Records> | null | undefined)?.[
      kind
    ];
  }

  async #write<Kind extends keyof Records>(
    kind: Kind,
    name: string,
    value: Records[Kind],
    ttl = this.lifetime,
  ) {
    // Stores differ in which of these fields they take a record's expiry from.
    const cookie = { expires: new Date(Date.now() + ttl), maxAge: ttl, originalMaxAge: ttl };
    await askStore((done) => this.store.set(this.#key(kind, name), { cookie, [kind]: value }, done));
  }

  /** As long as express-session's own ids, so that it fits any store's column. */
  #key(kind: keyof Records, name: string): string {
    return `pc-${digest(kind, this.realm, name)}`.slice(0, 32);
  }
}
