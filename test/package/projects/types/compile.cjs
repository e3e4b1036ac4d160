// Compiles as tsc does. It checks Portcullis's declarations too, and skips only those of other packages.
const ts = require('typescript');

const { options, fileNames } = ts.parseCommandLine(process.argv.slice(2));
const program = ts.createProgram(fileNames, options);
const ours = program
  .getSourceFiles()
  .filter(({ fileName }) => !/node_modules\/(?!portcullis-security\/dist)/.test(fileName));
const problems = [
  ...program.getOptionsDiagnostics(),
  ...ours.flatMap((file) => [
    ...program.getSyntacticDiagnostics(file),
    ...program.getSemanticDiagnostics(file),
  ]),
];
if (problems.length > 0) throw new Error(ts.formatDiagnostics(problems, ts.createCompilerHost(options)));
program.emit(program.getSourceFile(fileNames[0]));
