const MAX_VALUES = 10;
const MAX_LENGTH = 256;

/** The checks that can reject a token with the same error code. */
export type TokenCheck =
  | 'format'
  | 'algorithm'
  | 'key'
  | 'signature'
  | 'issuer'
  | 'audience'
  | 'authorizedParty'
  | 'expiry'
  | 'notBefore'
  | 'kind'
  | 'binding'
  | 'claims'
  | 'active'
  | 'realm'
  | 'validate'
  | 'signOn';

/** Why a token was rejected. It travels as the error's `cause`, so it reaches events and never the client. */
export class FailedCheck {
  readonly check: TokenCheck;
  /** What the chain accepts. */
  declare readonly expected?: readonly string[];
  /** What the token has. It may be the caller's own text: escape it before you log it. */
  declare readonly actual?: readonly string[];
  /** What was wrong with a sign-on, as a sentence. It may quote the caller's text too. */
  declare readonly reason?: string;

  constructor(check: TokenCheck, values?: string | { readonly expected: unknown; readonly actual: unknown }) {
    this.check = check;
    if (typeof values === 'string') Object.assign(this, { reason: values });
    else if (values)
      Object.assign(this, { expected: textsOf(values.expected), actual: textsOf(values.actual) });
  }
}

function textsOf(value: unknown): readonly string[] {
  const texts = [value].flat().filter((one) => typeof one === 'string');
  return Object.freeze(texts.slice(0, MAX_VALUES).map((text) => text.slice(0, MAX_LENGTH)));
}
