import { formatExplanation } from '../audit/output/format-explanation.js';
import type { RequestExplanation } from '../audit/index.js';
import type { AuthenticationInit } from '../core/authentication.js';
import { isPlainObject } from '../core/frozen-copy.js';
import { askApp } from './ask-app.js';
import { CommandError, listOf, readArguments, terminal, toJson, type Command } from './command.js';

export const explain: Command = {
  summary: 'Show why a request is allowed or denied',
  help: `Usage: portcullis explain <module> <method> <path> [options]

Decides one request without serving it, and shows the value of each part of each rule.
Rules call their beans. The caller is anonymous, unless one of the first five options is given.

  --roles <A,B>        The caller's roles
  --authorities <a,b>  Other authorities, as written
  --user <name>        The caller's name. Defaults to "user"
  --principal <json>   Fields of the principal, such as '{"id":7}'
  --factors <a,b>      Factors proved just now, such as password,totp
  --header <"A: b">    A request header. May be repeated
  --ip <address>       The caller's address. Defaults to 127.0.0.1
  --json               Print JSON`,

  async run(args) {
    const { values, positionals } = readArguments(explain, args, 3, {
      roles: { type: 'string', multiple: true },
      authorities: { type: 'string', multiple: true },
      factors: { type: 'string', multiple: true },
      user: { type: 'string' },
      principal: { type: 'string' },
      header: { type: 'string', multiple: true },
      ip: { type: 'string' },
      json: { type: 'boolean' },
    });
    const [module, method, path] = positionals as [string, string, string];
    const { roles, authorities, user, principal, factors, header = [], ip, json } = values;
    const name = user ?? 'user';
    const caller: AuthenticationInit = {
      name,
      authorities: listOf(authorities),
      factors: factors && Object.fromEntries(listOf(factors).map((factor) => [factor, Date.now()])),
      principal: { username: name, ...readPrincipal(principal ?? '{}') },
    };

    const explanation = await askApp<RequestExplanation>(module, {
      explain: {
        method,
        path,
        roles: listOf(roles),
        address: ip,
        headers: Object.fromEntries(header.map(readHeader)),
      },
      caller: (roles ?? authorities ?? user ?? principal ?? factors) === undefined ? undefined : caller,
    });
    console.log(json ? toJson(explanation) : formatExplanation(explanation, { color: terminal().color }));
    return 0;
  },
};

function readPrincipal(text: string): object {
  try {
    const principal: unknown = JSON.parse(text);
    if (isPlainObject(principal)) return principal;
  } catch {
    // The same advice serves for text that is no JSON.
  }
  throw new CommandError(`--principal must be a JSON object, such as '{"id":7}'.`);
}

function readHeader(line: string): [string, string] {
  const [, name, value = ''] = /^([\w-]+):(.*)$/.exec(line) ?? [];
  if (name === undefined) throw new CommandError('--header must look like "X-Tenant: acme".');
  return [name, value.trim()];
}
