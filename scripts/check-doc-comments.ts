// Every export of every entry point needs a doc comment, and the main ones need an @example.
import { relative } from 'node:path';
import ts from 'typescript';
import { entryPoints } from './entry-points.js';

/** What a user calls first for each feature. */
const MAIN = new Set(
  `httpSecurity securityFilterChains guard currentAuthentication runAs HttpError RoleHierarchy User
  PreAuthorize PostAuthorize PostFilter BCryptPasswordEncoder ApplicationContext controllerRouter
  passportStrategy ldap saml2Login accounts apiKeys oneTimeTokenLogin switchUser totp passkeys
  sqlStores redisStores secureWebSockets secureSocketIo withMockUser bearerHeaders`.split(/\s+/),
);

const files = entryPoints().map(({ path }) => `src/${path}.ts`);
const program = ts.createProgram(files, { module: ts.ModuleKind.NodeNext, types: [] });
const checker = program.getTypeChecker();

const exported = files.flatMap((file) => {
  const source = program.getSourceFile(file);
  const module = source && checker.getSymbolAtLocation(source);
  if (!module) throw new Error(`${file} exports nothing.`);
  return checker.getExportsOfModule(module);
});

const problems = new Set<string>();
for (const alias of exported) {
  const symbol = alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
  const place = `${relative('.', symbol.declarations?.[0]?.getSourceFile().fileName ?? '.')}: ${alias.name}`;
  if (symbol.getDocumentationComment(checker).length === 0) problems.add(`${place} needs a doc comment.`);
  if (MAIN.has(alias.name) && !symbol.getJsDocTags(checker).some(({ name }) => name === 'example'))
    problems.add(`${place} needs an @example.`);
}
for (const name of MAIN) {
  if (!exported.some((symbol) => symbol.name === name)) problems.add(`${name} is in MAIN, but is no export.`);
}

for (const problem of problems) console.error(problem);
if (problems.size > 0) process.exit(1);
console.log(`All ${exported.length} exports have a doc comment.`);
