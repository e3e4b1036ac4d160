import * as portcullis from 'portcullis-security';
import { openSqlite, sqlStores } from 'portcullis-security/sql';
import { logIn } from './log-in.cjs';

const db = await openSqlite(':memory:');
console.log(await logIn(portcullis, await sqlStores(db)));
await db.destroy();
