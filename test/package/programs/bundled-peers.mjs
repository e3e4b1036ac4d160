import * as portcullis from 'portcullis-security';
import { openPostgres } from 'portcullis-security/sql';
import signOn from './sign-on.cjs';

signOn(portcullis).then((name) => console.log(`Signed on as ${name}.`));
// No driver is installed, so this never connects.
openPostgres('postgres://127.0.0.1/app').catch((error) => console.log(error.message));
