import { sql } from 'kysely';
import { ConfigurationError } from '../../core/errors.js';
import { warnOnce } from '../../core/warnings.js';
import { identityOf, rowsOf, type AnyKysely } from './database.js';

/** The schema for our tables. */
export interface Home {
  readonly schema: string;
  /** Goes on the table `portcullis_migrations`, so that another app can tell that it is not its own. */
  readonly comment: string;
}

interface Row {
  first: string | null;
  path: string;
  found: string | null;
  comment: string | null;
}

const COMMENT = 'Created with search_path ';

/** So that an app names its schema once, and not for each feature. */
const choices = new WeakMap<object, string>();

/**
 * Our tables belong in the first schema of `search_path`. Tables further along the path may be another app's, or
 * this app may have been using them. Where nothing shows which, the app must say.
 */
export async function findHome(db: AnyKysely, chosen = choices.get(identityOf(db))): Promise<Home> {
  const [row] = await rowsOf(
    db,
    sql<Row>`select current_schema() as first, current_setting('search_path') as path,
      (select nspname from pg_namespace n join pg_class c on c.relnamespace = n.oid where c.oid = ours) as found,
      obj_description(ours, 'pg_class') as comment
      from to_regclass('portcullis_migrations') as ours`,
  );
  const { first, path, found, comment } = row as Row;
  if (first === null) {
    throw new ConfigurationError(`No schema of the search_path (${path}) exists. Create one.`);
  }
  const home = { schema: chosen ?? first, comment: COMMENT + path };
  if (chosen !== undefined) {
    if (chosen !== first && chosen !== found) {
      throw new ConfigurationError(
        `The schema '${chosen}' must exist and come first in the search_path, which is: ${path}.`,
      );
    }
    choices.set(identityOf(db), chosen);
  } else if (found !== null && found !== first) {
    const situation = `The search_path starts with '${first}', and there are Portcullis tables in '${found}'.`;
    const share = `If this app's users are in '${found}', call sqlStores(db, { schema: '${found}' }).`;
    if (!comment?.startsWith(COMMENT) || comment === home.comment) {
      throw new ConfigurationError(
        `${situation} ${share} To create separate tables, pass { schema: '${first}' }. Nothing was changed.`,
      );
    }
    warnOnce('PORTCULLIS_SQL_SCHEMA', `${situation} This app gets tables of its own. ${share}`, first);
  }
  return home;
}
