import { writeFileSync } from 'node:fs';
import { formatAudit } from '../audit/output/format-audit.js';
import { formatAuditAsHtml } from '../audit/output/format-html.js';
import { count } from '../audit/output/words.js';
import type { Audit } from '../audit/report.js';
import { askApp } from './ask-app.js';
import { CommandError, listOf, readArguments, terminal, toJson, type Command } from './command.js';
import { describeChanges } from './compare.js';
import { readSnapshot } from './snapshot.js';

export const audit: Command = {
  summary: 'List every route with who can reach it',
  help: `Usage: portcullis audit <module> [--json | --html | --check <snapshot>] [--out <file>] [--roles <A,B>] [--passive <a,b>]

Shows a matrix of routes by role, what looks wrong, and what cannot be seen.

  --json              Print JSON, which is also the snapshot
  --html              Print one self-contained page
  --out <file>        Write to a file instead of printing
  --check <snapshot>  Exit with 1, and show the changes, if access differs from the snapshot
  --roles <A,B>       Add columns. A+B is one caller who has both
  --passive <a,b>     Name middleware that never answers, refuses or reroutes a request`,

  async run(args) {
    const { values, positionals } = readArguments(audit, args, 1, {
      json: { type: 'boolean' },
      html: { type: 'boolean' },
      out: { type: 'string' },
      check: { type: 'string' },
      roles: { type: 'string', multiple: true },
      passive: { type: 'string', multiple: true },
    });
    const { json, html, out, check } = values;
    const module = positionals[0] as string;
    if ([json, html, check].filter((given) => given !== undefined).length > 1) {
      throw new CommandError('Pass only one of --json, --html and --check.');
    }
    const snapshot = check === undefined ? undefined : readSnapshot(check);
    const report = await askApp<Audit>(module, {
      audit: { roles: listOf(values.roles), passive: listOf(values.passive) },
    });
    const display = out === undefined ? terminal() : {};

    if (!snapshot) {
      emit(json ? toJson(report) : html ? formatAuditAsHtml(report) : formatAudit(report, display), out);
      return 0;
    }
    const changes = describeChanges(snapshot, report, display);
    if (changes.length === 0) {
      emit(`Access matches ${check}: ${count(report.routes.length, 'route')}.`, out);
      return 0;
    }
    const given = (['roles', 'passive'] as const).flatMap((option) =>
      (values[option] ?? []).map((names) => ` --${option} ${names}`),
    );
    const advice = `If this is meant, run: portcullis audit ${module}${given.join('')} --json --out ${check}`;
    emit(
      [`Access differs from ${check}: ${count(changes.length, 'change')}.`, ...changes, advice].join('\n\n'),
      out,
    );
    return 1;
  },
};

function emit(text: string, file: string | undefined): void {
  if (file === undefined) return console.log(text);
  try {
    writeFileSync(file, `${text}\n`);
  } catch (error) {
    throw new CommandError(`${file} cannot be written (${(error as NodeJS.ErrnoException).code}).`);
  }
}
