import { pbkdf2Hash, type Pbkdf2Digest } from '../pbkdf2.js';
import { decode, type HashReader } from '../stored-hash.js';

/** The options that the plugin was given, under its own names. Its hashes do not record them. */
export interface PassportLocalMongooseFormat {
  format: 'passport-local-mongoose';
  /** Defaults to 'sha256'. */
  digestAlgorithm?: Pbkdf2Digest;
  /** Defaults to 25,000. */
  iterations?: number;
  /** In bytes. Defaults to 512. */
  keylen?: number;
  /** Defaults to 'hex'. */
  encoding?: 'hex' | 'base64';
}

export const MONGOOSE_DEFAULTS = {
  digestAlgorithm: 'sha256',
  iterations: 25_000,
  keylen: 512,
  encoding: 'hex',
} as const;

/** The plugin stores two fields, which the app joins as `salt:hash`. It salts with the encoded text itself. */
export function passportLocalMongoose(
  settings: Required<Omit<PassportLocalMongooseFormat, 'format'>>,
): HashReader {
  const { digestAlgorithm: digest, iterations, keylen, encoding } = settings;
  return (encoded) => {
    const [, salt = '', hash = ''] = /^([A-Za-z\d+/=]{1,512}):(.+)$/.exec(encoded) ?? [];
    const key = decode(hash, encoding);
    return key?.length === keylen ? pbkdf2Hash({ digest, iterations, salt, key }) : undefined;
  };
}
