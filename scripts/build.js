// Writes the JavaScript in dist/, without checking types.
import { buildSync } from 'esbuild';
import { chmodSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const root = new URL('..', import.meta.url);
const common = { absWorkingDir: fileURLToPath(root), platform: 'node', target: 'node20' };

// The library: a file for each module.
buildSync({
  ...common,
  entryPoints: ['src/**/*.ts', 'apps/**/*.ts'],
  format: 'esm',
  outdir: 'dist',
  outbase: '.',
});

// The programs: one file each, since loading hundreds of modules took longer than all the rest of a short run.
// They are CommonJS because there a package is still only loaded when the module that needs it is.
buildSync({
  ...common,
  entryPoints: {
    cli: 'src/cli/main.ts',
    worker: 'src/runtime/workers/main.ts',
    relay: 'src/runtime/transport/mpi/relay-main.ts',
    survey: 'src/device/survey-main.ts',
    helper: 'src/device/wasm/helper-main.ts',
  },
  format: 'cjs',
  bundle: true,
  packages: 'external',
  alias: {
    halocline: './src/index.ts',
    // nifti-reader-js cannot be required, so it and its one import are built in.
    'nifti-reader-js': './node_modules/nifti-reader-js/dist/nifti.js',
    fflate: './node_modules/fflate/esm/browser.js',
  },
  supported: { 'dynamic-import': false },
  define: { 'import.meta.url': 'bundleUrl' },
  banner: { js: "'use strict';\nconst bundleUrl = require('node:url').pathToFileURL(__filename).href;" },
  outdir: 'dist/bin',
  outExtension: { '.js': '.cjs' },
});
chmodSync(new URL('dist/bin/cli.cjs', root), 0o755);
