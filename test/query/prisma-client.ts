// Prisma's real client, query compiler and driver adapters. `prisma generate` would put the same parts together, but
// its package downloads a migration engine when it is installed. So the tests create their tables with SQL.
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
const PROVIDERS = { postgres: 'postgresql', sqlite: 'sqlite', mysql: 'mysql' };

const ADAPTERS = {
  postgres: (url) => new (require('@prisma/adapter-pg').PrismaPg)({ connectionString: url }),
  sqlite: (url) => new (require('@prisma/adapter-libsql').PrismaLibSql)({ url }),
  mysql: (url) => new (require('@prisma/adapter-mariadb').PrismaMariaDb)(url),
};

export function prismaClient(dialect, url, models, wrap = (adapter) => adapter) {
  const provider = PROVIDERS[dialect];
  const schema = `datasource db {\n provider = "${provider}"\n}\n${models}`;
  const { get_dmmf } = require('@prisma/prisma-schema-wasm');
  const dmmf = JSON.parse(get_dmmf(JSON.stringify({ prismaSchema: [['schema.prisma', schema]] })));
  const byName = (items) => Object.fromEntries(items.map((item) => [item.name, item]));
  const compiler = `@prisma/client/runtime/query_compiler_fast_bg.${provider}`;

  const PrismaClient = require('@prisma/client/runtime/client').getPrismaClient({
    previewFeatures: [],
    clientVersion: require('@prisma/client/package.json').version,
    activeProvider: provider,
    inlineSchema: schema,
    runtimeDataModel: {
      models: byName(dmmf.datamodel.models),
      enums: byName(dmmf.datamodel.enums),
      types: {},
    },
    parameterizationSchema: require('@prisma/param-graph-builder').buildAndSerializeParamGraph(dmmf),
    compilerWasm: {
      importName: './query_compiler_fast_bg.js',
      getRuntime: async () => require(`${compiler}.js`),
      getQueryCompilerWasmModule: async () =>
        new WebAssembly.Module(Buffer.from(require(`${compiler}.wasm-base64.js`).wasm, 'base64')),
    },
  });
  return new PrismaClient({ adapter: wrap(ADAPTERS[dialect](url)) });
}
