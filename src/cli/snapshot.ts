import { readFileSync } from 'node:fs';
import { AUDIT_VERSION, type Audit } from '../audit/report.js';
import { decodeText } from '../container/properties/read-text.js';
import { isPlainObject } from '../core/frozen-copy.js';
import { CommandError } from './command.js';

type Check = (value: unknown) => boolean;

const isText: Check = (value) => typeof value === 'string';
const isAccess: Check = (value) => ['allowed', 'denied', 'depends', 'unknown'].includes(value as string);
const listOf =
  (check: Check): Check =>
  (value) =>
    Array.isArray(value) && value.every(check);
const withFields =
  (fields: Record<string, Check>): Check =>
  (value) =>
    isPlainObject(value) && Object.entries(fields).every(([name, check]) => check(value[name]));

const isRules = listOf(withFields({ place: isText, rule: isText }));
const isAudit = withFields({
  callers: listOf(isText),
  findings: listOf(withFields({ kind: isText, subject: isText, message: isText })),
  unseen: listOf(withFields({ subject: isText, message: isText })),
  routes: listOf(
    withFields({
      method: isText,
      path: isText,
      chains: listOf(isText),
      rules: isRules,
      guards: isRules,
      unknown: (value) => value === undefined || listOf(isText)(value),
      access: (value) =>
        withFields({ anonymous: isAccess, authenticated: isAccess })(value) &&
        Object.values(value as object).every(isAccess),
    }),
  ),
});

export function readSnapshot(file: string): Audit {
  const refuse = (problem: string): never => {
    throw new CommandError(
      `${file} ${problem}. Write it with: portcullis audit <module> --json --out ${file}`,
    );
  };
  let snapshot: unknown;
  try {
    snapshot = JSON.parse(decodeText(file, readFileSync(file)));
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (syscall) refuse(code === 'ENOENT' ? 'does not exist' : `cannot be read (${code})`);
    if (error instanceof SyntaxError) refuse('is not JSON');
    throw error;
  }
  const version = isPlainObject(snapshot) ? snapshot.version : undefined;
  if (typeof version === 'number' && version !== AUDIT_VERSION) {
    refuse(`has the format version ${version}, and this release reads version ${AUDIT_VERSION}`);
  }
  return version === AUDIT_VERSION && isAudit(snapshot)
    ? (snapshot as Audit)
    : refuse('is not an audit snapshot');
}
