// Fails when a program written against a release would no longer compile. Additions pass.
// Unlike api-report.txt, what it compares with is never written again.
import { readdirSync, readFileSync } from 'node:fs';
import { breakingChanges } from './api/breaking-changes.js';
import { emitDeclarations, FIXTURES, parseDeclarations } from './api/declarations.js';

const today = emitDeclarations('.');
for (const version of readdirSync(FIXTURES)) {
  const released = parseDeclarations(readFileSync(`${FIXTURES}/${version}/declarations.txt`, 'utf8'));
  const problems = breakingChanges(released, today);
  for (const problem of problems) console.error(`Breaks ${version}: ${problem}`);
  if (problems.length > 0) process.exitCode = 1;
  else console.log(`The API is compatible with ${version}.`);
}
