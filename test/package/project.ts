import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, mkdtempSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { delimiter, dirname, join, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { inject, onTestFinished } from 'vitest';
import manifest from '../../package.json';
import { entryPoints } from '../../scripts/entry-points.js';
import { startOidcProvider } from '../support/oidc.js';

export const TARBALL = inject('tarball');
export const ENTRY_POINTS = entryPoints().map(({ specifier }) => specifier);
export const OPTIONAL_PEERS = Object.keys(manifest.peerDependenciesMeta).filter(
  (name) => !name.startsWith('@types/'),
);

/** A user's environment: nothing of this checkout's or of the test runner's. */
export const ENVIRONMENT = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(?!config)|npm_config_local_prefix|NODE_(ENV|PATH)|VITE)/.test(name),
    ),
  ),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.endsWith('.bin'))
    .join(delimiter),
  NODE_OPTIONS: `--require "${resolve('test/package/programs/loopback.cjs')}"`,
  JWT_SECRET: randomBytes(32).toString('base64url'),
  ENTRY_POINTS: JSON.stringify(ENTRY_POINTS),
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  npm_config_prefer_offline: 'true',
};

export function emptyProject() {
  const root = mkdtempSync(join(dirname(TARBALL), 'project-'));
  return {
    root,
    write: (file, content) => writeFileSync(join(root, file), content),
    has: (name) => existsSync(join(root, 'node_modules', name)),

    /** Runs shell commands and returns their output. It rejects if one fails. */
    run: (commands, env) =>
      new Promise((resolve, reject) => {
        const options = { cwd: root, env: { ...ENVIRONMENT, ...env }, timeout: 500_000 };
        execFile('bash', ['-ec', commands], options, (error, stdout, stderr) =>
          error
            ? reject(new Error(`${commands}\n${stdout}${stderr}`))
            : resolve({ stdout: stdout.trim(), stderr }),
        );
      }),

    /** Lends the project the optional peers that it lacks, from this checkout. */
    linkPeers(names = OPTIONAL_PEERS) {
      for (const name of names.filter((one) => !this.has(one))) {
        mkdirSync(dirname(join(root, 'node_modules', name)), { recursive: true });
        symlinkSync(resolve('node_modules', name), join(root, 'node_modules', name));
      }
    },
  };
}

/** Copies one of projects/ and the shared programs, and installs the tarball there. */
export async function installProject(name) {
  const project = emptyProject();
  for (const folder of ['programs', `projects/${name}`]) {
    cpSync(`test/package/${folder}`, project.root, { recursive: true });
  }
  await project.run(`npm install "${TARBALL}"`);
  return project;
}

/** Starts an OpenID provider, and a server that plays the user there. Returns what sign-on.cjs needs to know. */
export async function startSignOn() {
  const idp = await startOidcProvider({ accounts: { ada: {} } });
  const user = createServer(async (req, res) => {
    const url = new URL(await text(req));
    const redirect_uris = [url.searchParams.get('redirect_uri')];
    await idp.addClient({ client_id: 'app', client_secret: 'secret', redirect_uris });
    res.end(String(await idp.signIn(url, 'ada')));
  }).listen(0, '127.0.0.1');
  await once(user, 'listening');
  onTestFinished(() => (user.close(), idp.close()));
  return { ISSUER: idp.issuer, SIGN_IN_URL: `http://127.0.0.1:${user.address().port}` };
}
