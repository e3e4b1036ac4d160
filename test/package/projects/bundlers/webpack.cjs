const { resolve } = require('node:path');
const webpack = require('webpack');

const [entry, folder] = process.argv.slice(2).map((path) => resolve(path));
webpack(
  {
    mode: 'production',
    optimization: { minimize: false },
    target: 'node',
    entry,
    output: { path: folder, filename: 'index.js' },
  },
  (error, stats) => {
    if (error || stats.hasErrors()) throw error ?? new Error(stats.toString('errors-only'));
  },
);
