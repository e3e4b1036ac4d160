import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  chownSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import mysql from 'mysql2/promise';
import pg from 'pg';

/*
 * Throwaway servers on loopback:
 *
 *   describe.skipIf(!hasService('postgres'))('...', () => {
 *     beforeAll(async () => { server = await startPostgres(); });
 *     afterAll(() => server?.close());
 *
 * A server has url, port, stop(), start() (same port and data), restart(), freeze(), thaw() and close(), all async.
 * stop() is a crash, not a clean shutdown. PostgreSQL and MariaDB also have createDatabase(), which returns the URL
 * of an empty database.
 */

// Each server listens for the exit of the process, and a test of Redis Cluster runs many.
process.setMaxListeners(50);

const run = promisify(execFile);
const PROGRAMS = {
  postgres: 'initdb',
  mariadb: 'mariadbd',
  pgbouncer: 'pgbouncer',
  redis: 'redis-server',
  slapd: 'slapd',
  simplesamlphp: 'php',
  oathtool: 'oathtool',
  zbarimg: 'zbarimg',
};
export const SIMPLESAMLPHP = '/usr/share/simplesamlphp/www';
const FILES = { slapd: '/usr/lib/ldap/back_mdb.so', simplesamlphp: SIMPLESAMLPHP };
const DEBIAN_POSTGRES = '/usr/lib/postgresql';

/** Whether the named PROGRAMS are installed. With PORTCULLIS_REQUIRE_SERVICES=1, a missing one throws. */
export function hasService(...names) {
  const missing = names.filter((name) => !isInstalled(name)).join(' and ');
  if (!missing) return true;
  if (process.env.PORTCULLIS_REQUIRE_SERVICES === '1') {
    throw new Error(`PORTCULLIS_REQUIRE_SERVICES is set, but these tests cannot find ${missing}.`);
  }
  process.stderr.write(`Skipping the tests that need ${missing}: not installed.\n`);
  return false;
}

export async function startPostgres() {
  const bin = directoryOf('initdb');
  const directory = mkdtempSync(join(tmpdir(), 'portcullis-postgres-'));
  const account = await postgresAccount();
  if (account) chownSync(directory, account.uid, account.gid);
  const options = { ...account, cwd: directory };
  const init = ['-D', directory, '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--no-locale', '--no-sync'];
  await run(join(bin, 'initdb'), init, options);

  const port = await freePort();
  const urlOf = (database) => `postgres://postgres@127.0.0.1:${port}/${database}`;
  const query = async (text) => {
    const client = new pg.Client({ connectionString: urlOf('postgres'), connectionTimeoutMillis: 5000 });
    client.on('error', () => {});
    await client.connect();
    return client.query(text).finally(() => client.end());
  };
  // fsync guards against a crash of the machine, which no test causes.
  const settings = [
    'listen_addresses=127.0.0.1',
    'unix_socket_directories=',
    'shared_buffers=16MB',
    'fsync=off',
  ];
  const server = await supervise({
    directory,
    program: join(bin, 'postgres'),
    args: ['-D', directory, '-p', String(port), ...settings.flatMap((setting) => ['-c', setting])],
    options,
    // PostgreSQL's immediate shutdown: no checkpoint, and no orphaned backends either.
    crashSignal: 'SIGQUIT',
    probe: () => query('select 1'),
  });
  let databases = 0;
  const createDatabase = async () => {
    const name = `test_${++databases}`;
    await query(`create database ${name}`);
    return urlOf(name);
  };
  return { ...server, port, url: urlOf('postgres'), createDatabase };
}

/** Transaction mode, with one server connection for each database. `urlFor` turns a direct URL into a pooled one. */
export async function startPgBouncer(postgres) {
  const directory = mkdtempSync(join(tmpdir(), 'portcullis-pgbouncer-'));
  const account = await postgresAccount();
  if (account) chownSync(directory, account.uid, account.gid);
  const port = await freePort();
  const settings = [
    '[databases]',
    `* = host=127.0.0.1 port=${postgres.port} user=postgres`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${port}`,
    'unix_socket_dir =',
    'auth_type = any',
    'pool_mode = transaction',
    'default_pool_size = 1',
  ];
  writeFileSync(join(directory, 'pgbouncer.ini'), settings.join('\n'));
  const server = await supervise({
    directory,
    program: join(directoryOf('pgbouncer'), 'pgbouncer'),
    args: ['pgbouncer.ini'],
    options: { ...account, cwd: directory },
    crashSignal: 'SIGKILL',
    async probe() {
      const socket = connect(port, '127.0.0.1');
      await once(socket, 'connect').finally(() => socket.destroy());
    },
  });
  return { ...server, port, urlFor: (url) => url.replace(`:${postgres.port}/`, `:${port}/`) };
}

export async function startMariaDb() {
  const directory = mkdtempSync(join(tmpdir(), 'portcullis-mariadb-'));
  const port = await freePort();
  const query = async (text) => {
    const connection = await mysql.createConnection({ host: '127.0.0.1', port, user: 'root' });
    connection.on('error', () => {});
    return connection.query(text).finally(() => connection.destroy());
  };
  const server = await supervise({
    directory,
    program: join(directoryOf('mariadbd'), 'mariadbd'),
    args: [
      '--no-defaults',
      `--datadir=${directory}`,
      `--socket=${join(directory, 'socket')}`,
      `--port=${port}`,
      '--bind-address=127.0.0.1',
      // Without accounts there are no system tables to install, which takes seconds.
      '--skip-grant-tables',
      // Debian's defaults.
      '--character-set-server=utf8mb4',
      '--collation-server=utf8mb4_general_ci',
      '--innodb-buffer-pool-size=16M',
      '--innodb-log-file-size=8M',
      '--innodb-flush-log-at-trx-commit=2',
      '--debug-no-sync',
      ...(process.getuid?.() === 0 ? ['--user=root'] : []),
    ],
    crashSignal: 'SIGKILL',
    probe: () => query('select 1'),
  });
  let databases = 0;
  const createDatabase = async () => {
    const name = `test_${++databases}`;
    await query(`create database ${name}`);
    return `mysql://root@127.0.0.1:${port}/${name}`;
  };
  return { ...server, port, url: await createDatabase(), createDatabase };
}

/** `more` adds to or replaces the settings of redis.conf. */
export async function startRedis(more = {}) {
  const directory = mkdtempSync(join(tmpdir(), 'portcullis-redis-'));
  const port = await freePort();
  const settings = {
    bind: '127.0.0.1',
    port,
    dir: directory,
    save: '',
    appendonly: 'yes',
    appendfsync: 'always',
    ...more,
  };
  // Sentinel insists on a file that it can rewrite.
  const file = join(directory, 'redis.conf');
  writeFileSync(
    file,
    Object.entries(settings)
      .map(([name, value]) => `${name} ${value === '' ? '""' : value}\n`)
      .join(''),
  );
  const server = await supervise({
    directory,
    program: join(directoryOf('redis-server'), 'redis-server'),
    args: 'sentinel monitor' in more ? [file, '--sentinel'] : [file],
    crashSignal: 'SIGKILL',
    async probe() {
      const socket = connect(port, '127.0.0.1');
      socket.write('PING\r\n');
      const [reply] = await once(socket, 'data', { signal: AbortSignal.timeout(5000) }).finally(() =>
        socket.destroy(),
      );
      if (!String(reply).startsWith('+PONG')) throw new Error(String(reply));
    },
  });
  return { ...server, port, url: `redis://127.0.0.1:${port}` };
}

export async function supervise({ directory, program, args, options = {}, crashSignal, probe }) {
  let child;
  let frozen = [];
  const isRunning = () => child.exitCode === null && child.signalCode === null;

  function thaw() {
    for (const pid of frozen.splice(0)) signal(pid, 'SIGCONT');
  }

  function crash() {
    thaw();
    child.kill(crashSignal);
  }

  async function start() {
    if (child && isRunning()) return;
    let output = '';
    child = spawn(program, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (text) => (output = (output + text).slice(-2000)));
    }
    for (const deadline = performance.now() + 60_000; isRunning() && performance.now() < deadline;) {
      if (
        await probe().then(
          () => true,
          () => false,
        )
      )
        return;
      await sleep(50);
    }
    await close();
    throw new Error(`${program} did not start:\n${output}`);
  }

  async function stop() {
    if (!isRunning()) return;
    crash();
    await once(child, 'exit');
  }

  /** The server keeps its connections and answers nothing. */
  async function freeze() {
    signal(child.pid, 'SIGSTOP');
    frozen = [child.pid, ...(await childrenOf(child.pid))];
    for (const pid of frozen) signal(pid, 'SIGSTOP');
    // The signal reaches a server's threads one by one, and the last may still answer a query.
    for (let tries = 0; tries < 500 && frozen.some(hasRunningThread); tries++) await sleep(2);
  }

  async function close() {
    await stop();
    process.off('exit', crash);
    rmSync(directory, { recursive: true, force: true });
  }

  process.on('exit', crash);
  await start();
  return { start, stop, restart: () => stop().then(start), freeze, thaw: async () => thaw(), close };
}

function signal(pid, name) {
  try {
    process.kill(pid, name);
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
}

function hasRunningThread(pid) {
  try {
    const stateOf = (thread) => /\) (\w)/.exec(readFileSync(`/proc/${pid}/task/${thread}/stat`, 'utf8'))[1];
    return readdirSync(`/proc/${pid}/task`).some((thread) => !'TZ'.includes(stateOf(thread)));
  } catch {
    return false;
  }
}

async function childrenOf(pid) {
  const list = `/proc/${pid}/task/${pid}/children`;
  // pgrep ends with 1 when it finds nothing.
  const text = existsSync(list)
    ? readFileSync(list, 'utf8')
    : (
        await run('pgrep', ['-P', String(pid)]).catch((error) =>
          error.code === 1 ? error : Promise.reject(error),
        )
      ).stdout;
  return (text.match(/\d+/g) ?? []).map(Number);
}

function isInstalled(name) {
  return directoryOf(PROGRAMS[name]) !== undefined && (!FILES[name] || existsSync(FILES[name]));
}

export function directoryOf(program) {
  const versions = existsSync(DEBIAN_POSTGRES) ? readdirSync(DEBIAN_POSTGRES).sort((a, b) => b - a) : [];
  return [
    ...versions.map((version) => join(DEBIAN_POSTGRES, version, 'bin')),
    ...(process.env.PATH ?? '').split(delimiter),
    '/usr/sbin',
  ].find((directory) => existsSync(join(directory, program)));
}

/** PostgreSQL refuses to run as root. */
async function postgresAccount() {
  if (process.getuid?.() !== 0) return undefined;
  const id = async (flag) => Number((await run('id', [flag, 'postgres'])).stdout);
  return { uid: await id('-u'), gid: await id('-g') };
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}
