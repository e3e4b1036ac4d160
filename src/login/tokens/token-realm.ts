import { ConfigurationError } from '../../core/errors.js';
import type { Strictness } from '../../core/strictness.js';
import { digest } from '../../tokens/digest.js';
import type { JwtSettings } from '../../tokens/jwt-options.js';
import type { KeyRing } from '../../tokens/key-ring.js';
import type { SigningKey } from '../../tokens/signing-key.js';

/** Marks a realm that was worked out. A name from `jwt({ realm })` cannot start with it. */
const DERIVED = '~';

interface Member {
  readonly settings: JwtSettings;
  readonly keys: () => KeyRing;
  /** Its user service, or else its first provider. Undefined for a chain that only verifies tokens. */
  readonly people: object | undefined;
  readonly chainName: string;
  readonly strictness: Strictness;
}

/**
 * The set of users that a token service logs in. Each login records it, so that `ada` of the customers' chain
 * cannot pass for `ada` of the staff's. Without `jwt({ realm })`, it is derived from the chain's place in the app.
 */
export class TokenRealm {
  readonly #member: Member;
  readonly #peers = new Set<TokenRealm>([this]);
  readonly #rivals = new Set<TokenRealm>();
  #name: string;
  #place: string | undefined;

  constructor(member: Member) {
    this.#member = member;
    this.#name = member.settings.realm ?? derive('', member.chainName, 0);
  }

  get name(): string {
    return this.#name;
  }

  /** An access token has a signature too, so only a rival with the same key can have made it. */
  accepts(realm: string | undefined, kind: 'access' | 'refresh'): boolean {
    if (realm === undefined || realm === this.#name) return true;
    if (!realm.startsWith(DERIVED) || !this.#name.startsWith(DERIVED)) return false;
    for (const rival of this.#rivals) {
      if (rival.#name === realm && (kind === 'refresh' || this.#sharesTokensWith(rival))) return false;
    }
    return true;
  }

  /** Chains inside wrappers can get the same name. The key that signed for a family then tells whose it is. */
  isRivalsKey(mark: string | undefined): boolean {
    const has = (realm: TokenRealm): boolean => realm.#member.keys().keys.some((key) => markOf(key) === mark);
    if (mark === undefined || !this.#name.startsWith(DERIVED) || has(this)) return false;
    return [...this.#rivals].some((rival) => rival.#member.people !== this.#member.people && has(rival));
  }

  /** Settles the name. `earlier` are the app's chains that stand ahead of this one. */
  place(appPath: string, earlier: readonly TokenRealm[]): void {
    if (this.#place !== undefined || !this.#name.startsWith(DERIVED)) return;
    const { chainName } = this.#member;
    this.#place = `${appPath} ${chainName}`;
    const namesakes = earlier.filter((other) => other.#place === this.#place);
    const peer = namesakes.find((other) => this.#isPeerOf(other));
    this.#name = peer ? peer.#name : derive(appPath, chainName, namesakes.length);
  }

  /** Returns true if the two accept each other's tokens, and had not met. */
  meet(other: TokenRealm): boolean {
    if (this.#peers.has(other) || this.#rivals.has(other)) return false;
    if (this.#isPeerOf(other)) {
      this.#peers.add(other);
      other.#peers.add(this);
      return true;
    }
    const areNamed = !this.#name.startsWith(DERIVED) || !other.#name.startsWith(DERIVED);
    if (!areNamed && this.#sharesTokensWith(other)) {
      const problem =
        'Two chains have the same jwt() key but not the same users, so each rejects the tokens of the other. ' +
        'Give each its own jwt({ realm }), or give both the same one if their users are the same.';
      if (this.#place !== undefined && this.#name === other.#name) throw new ConfigurationError(problem);
      for (const one of [this, other])
        one.#member.strictness.report('requireTokenRealms', 'PORTCULLIS_SHARED_KEY', problem);
    }
    this.#rivals.add(other);
    other.#rivals.add(this);
    return false;
  }

  #isPeerOf(other: TokenRealm): boolean {
    const [one, another] = [this.#member, other.#member];
    if (one.settings.realm !== another.settings.realm || !this.#sharesTokensWith(other)) return false;
    return (
      one.settings.realm !== undefined || !one.people || !another.people || one.people === another.people
    );
  }

  #sharesTokensWith(other: TokenRealm): boolean {
    const [one, another] = [this.#member.settings, other.#member.settings];
    const audiences = [another.audience].flat();
    const { keys } = other.#member.keys();
    return (
      (one.issuer === another.issuer || !one.issuer || !another.issuer) &&
      [one.audience].flat().some((audience) => audiences.includes(audience)) &&
      this.#member.keys().keys.some((key) => keys.some((theirs) => key.isSameAs(theirs)))
    );
  }
}

/** Names a key, and says nothing about it. Undefined for a public key. */
export function markOf(key: SigningKey): string | undefined {
  return key.derive('portcullis key mark')?.slice(0, 8);
}

function derive(...place: [appPath: string, chainName: string, position: number]): string {
  return DERIVED + digest('realm', ...place).slice(0, 8);
}
