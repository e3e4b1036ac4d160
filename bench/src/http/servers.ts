import bcrypt from 'bcryptjs';
import { Child } from '../child.js';
import { PASSWORD } from '../fixture.js';
import type { ContenderName, Setting } from './contenders.js';
import { load } from './load.js';
import { inRotation, tokenRequests } from './requests.js';
import type { ServerApi } from './server.js';

export interface Server {
  readonly name: ContenderName;
  readonly port: number;
  readonly child: Child<ServerApi>;
}

const passwordHash = bcrypt.hashSync(PASSWORD, 10);

/** Starts the contenders, proves that those with a guard refuse what they should, and stops them after `work`. */
export async function withServers(
  names: readonly ContenderName[],
  setting: Omit<Setting, 'passwordHash'>,
  work: (servers: Server[]) => Promise<void>,
): Promise<void> {
  const forged = inRotation(await tokenRequests(setting.keys, 1, (token) => `${token.slice(0, -8)}AAAAAAAA`));
  const children = names.map(() => new Child<ServerApi>(new URL('./server.js', import.meta.url)));
  try {
    const servers: Server[] = [];
    for (const [index, name] of names.entries()) {
      const child = children[index] as Child<ServerApi>;
      const port = await child.call('listen', name, { ...setting, passwordHash });
      if (!name.startsWith('unsecured')) await load(port, forged, { connections: 1, ms: 0, status: 401 });
      servers.push({ name, port, child });
    }
    await work(servers);
  } finally {
    for (const child of children) child.stop();
  }
}
