import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ConfigurationError } from '../../core/errors.js';
import { isPlainObject } from '../../core/frozen-copy.js';
import { ConfigFiles } from './config-files.js';
import { dotenvSource } from './dotenv-source.js';
import { isDirectory } from './locations.js';
import { chooseProfiles, type ProfileOptions } from './profiles.js';
import { Properties } from './properties.js';
import { readText } from './read-text.js';
import { environmentSource, nestedSource, withoutIdleNulls, type Source } from './source.js';

const JSON_VARIABLE = 'SPRING_APPLICATION_JSON';

export interface PropertyOptions extends ProfileOptions {
  /** The folder of application.yml, the other configuration files and .env. Defaults to the working directory. */
  directory?: string | URL;
  /** Values that override every other source, nested or under dotted names. */
  properties?: Readonly<Record<string, unknown>>;
  /** Defaults to `process.env`. */
  env?: Readonly<Record<string, string | undefined>>;
}

export function loadProperties(options: PropertyOptions): Properties {
  const { directory: given = '.', properties = {}, env = process.env } = options;
  const directory = given instanceof URL ? fileURLToPath(given) : given;
  if (!isDirectory(directory)) {
    throw new ConfigurationError(`The configuration directory ${directory} does not exist.`);
  }

  const dotenv = join(directory, '.env');
  const files = new ConfigFiles(directory, [
    nestedSource('the properties option', properties),
    jsonSource(env[JSON_VARIABLE] || '{}'),
    environmentSource(env),
    dotenvSource(dotenv, readText(dotenv) ?? ''),
  ]);
  const profiles = chooseProfiles(withoutIdleNulls(files.sources), options);
  files.activate(profiles.effective);
  return new Properties(withoutIdleNulls(files.sources), profiles);
}

function jsonSource(text: string): Source {
  let root: unknown;
  try {
    root = JSON.parse(text.replace(/^\uFEFF/, ''));
  } catch {
    // The parser's message quotes the text, which may be a secret.
  }
  if (isPlainObject(root)) return nestedSource(JSON_VARIABLE, root);
  throw new ConfigurationError(`${JSON_VARIABLE} must be a JSON object, such as {"server":{"port":8080}}.`);
}
