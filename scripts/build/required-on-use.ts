import type { Plugin } from 'rollup';

/** CommonJS packages that not every program needs. A job that uses only guards needs none of them. */
const PACKAGES = ['cors', 'express', 'ipaddr.js'];
const STAND_IN = '\0required-on-use:';

/** It lies beside the main chunk, which imports it. */
export const LOADERS = './loaders.cjs';

/**
 * An ES module cannot load a package both late and synchronously. So these imports become stand-ins that call
 * `require` in a CommonJS file when they are first used. Bundlers can follow that too.
 */
export const requiredOnUse: Plugin = {
  name: 'required-on-use',
  resolveId(specifier) {
    if (specifier === LOADERS) return { id: LOADERS, external: true };
    return PACKAGES.includes(specifier) ? STAND_IN + specifier : null;
  },
  load(id) {
    if (!id.startsWith(STAND_IN)) return null;
    const code = `
      import loaders from '${LOADERS}';
      let loaded;
      const load = () => (loaded ??= loaders['${id.slice(STAND_IN.length)}']());
      export default new Proxy(() => {}, { get: (_, key) => load()[key], apply: (_, self, args) => load()(...args) });`;
    return { code, syntheticNamedExports: true };
  },
  generateBundle() {
    const lines = PACKAGES.map((name) => `exports['${name}'] = () => require('${name}');\n`);
    this.emitFile({ type: 'asset', fileName: `chunks/${LOADERS.slice(2)}`, source: lines.join('') });
  },
};
