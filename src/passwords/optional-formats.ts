import { ConfigurationError } from '../core/errors.js';
import { checkOptions, countOption, suggest } from '../core/options.js';
import { readAspNetV2 } from './formats/aspnet-identity.js';
import { readBetterAuth } from './formats/better-auth.js';
import {
  MONGOOSE_DEFAULTS,
  passportLocalMongoose,
  type PassportLocalMongooseFormat,
} from './formats/passport-local-mongoose.js';
import { springPbkdf2, type SpringPbkdf2Format } from './formats/spring.js';
import { readPlainText, readWeakDigest } from './formats/weak-digests.js';
import { DIGEST_BYTES, isWithinLimits, MAX_PBKDF2_WORK, MIN_KEY_BYTES } from './pbkdf2.js';
import { IMPORTED, splitId, type HashReader } from './stored-hash.js';

const NAMED = {
  'better-auth': readBetterAuth,
  'passport-local-mongoose': passportLocalMongoose(MONGOOSE_DEFAULTS),
  'aspnet-identity-v2': readAspNetV2,
  'weak-digests': readWeakDigest,
  'plain-text': readPlainText,
} satisfies Record<string, HashReader>;

/** A format that is read only on request, because it is weak or does not say what it is. */
export type HashFormat = keyof typeof NAMED | SpringPbkdf2Format | PassportLocalMongooseFormat;

const PLACE = 'DelegatingPasswordEncoder alsoRead';

export function optionalReaders(formats: readonly HashFormat[] = []): HashReader[] {
  if (!Array.isArray(formats))
    throw new ConfigurationError(`${PLACE} must be a list, such as ['better-auth'].`);
  return formats.map((format: HashFormat) => {
    if (typeof format === 'string') return NAMED[oneOf('format', format, Object.keys(NAMED))];
    oneOf('format with settings', format?.format, ['spring-pbkdf2', 'passport-local-mongoose']);
    return format.format === 'spring-pbkdf2' ? springReader(format) : mongooseReader(format);
  });
}

/** The name under `alsoRead` that would read this hash, if there is one. */
export function optionalFormatOf(encoded: string): string | undefined {
  return Object.entries(NAMED).find(([, read]) => read(encoded))?.[0];
}

function springReader(settings: SpringPbkdf2Format): HashReader {
  const place = `${PLACE} 'spring-pbkdf2'`;
  const required = ['format', 'algorithm', 'iterations', 'saltLength'] as const;
  checkOptions(place, settings, [...required, 'id', 'hashWidth', 'secret', 'encoding']);
  const { id, algorithm, iterations, saltLength, hashWidth = 256, encoding = 'hex' } = settings;
  countOption(`${place} saltLength`, saltLength);
  checkPbkdf2(place, algorithm, iterations, hashWidth / 8, encoding);
  if (id !== undefined && splitId(`{${id}}`).id !== id) {
    throw new ConfigurationError(`${place} id must be the text between the braces, such as 'pbkdf2'.`);
  }
  if ('secret' in settings && typeof settings.secret !== 'string') {
    throw new ConfigurationError(`${place} secret must be a string. Is its environment variable set?`);
  }
  const read = springPbkdf2(settings, IMPORTED);
  return (encoded) => {
    const stored = splitId(encoded);
    return stored.id === id ? read(stored.hash) : undefined;
  };
}

function mongooseReader(options: PassportLocalMongooseFormat): HashReader {
  const place = `${PLACE} 'passport-local-mongoose'`;
  checkOptions(place, options, ['format', 'digestAlgorithm', 'iterations', 'keylen', 'encoding']);
  const settings = { ...MONGOOSE_DEFAULTS, ...options };
  checkPbkdf2(place, settings.digestAlgorithm, settings.iterations, settings.keylen, settings.encoding);
  return passportLocalMongoose(settings);
}

function checkPbkdf2(place: string, digest: string, iterations: number, keyBytes: number, encoding: string) {
  oneOf('digest', digest, Object.keys(DIGEST_BYTES));
  oneOf('encoding', encoding, ['hex', 'base64']);
  countOption(`${place} iterations`, iterations);
  if (!Number.isInteger(keyBytes) || !isWithinLimits(digest, iterations, keyBytes)) {
    throw new ConfigurationError(
      `${place} needs a key of ${MIN_KEY_BYTES} whole bytes or more, and at most ${MAX_PBKDF2_WORK} ` +
        'iterations over all blocks of the key.',
    );
  }
}

function oneOf<Name extends string>(what: string, name: Name, known: readonly string[]): Name {
  if (known.includes(name)) return name;
  throw new ConfigurationError(`${PLACE} has no ${what} '${String(name)}'. ${suggest(String(name), known)}`);
}
