// Loads main.ts as each tool would, and prints the identity of a stencil that uses its helpers.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { transformSync as swc } from '@swc/core';
import { buildSync } from 'esbuild';
import { stencil, volume } from 'halocline';
import { createJiti } from 'jiti';
import { identityOf } from '../../../dist/src/stencil/identity.js';

const pathOf = (name) => fileURLToPath(new URL(name.replace(/js$/, 'ts'), import.meta.url));

function evaluate(code, require) {
  const module = { exports: {} };
  new Function('module', 'exports', 'require', code)(module, module.exports, require);
  return module.exports;
}

function commonJs(transform) {
  const loaded = {};
  const require = (name) =>
    (loaded[name] ??= evaluate(transform(readFileSync(pathOf(name), 'utf8')), require));
  return require('./main.js');
}

const bundle = (options) =>
  evaluate(
    buildSync({ entryPoints: [pathOf('main.js')], bundle: true, format: 'cjs', write: false, ...options })
      .outputFiles[0].text,
  );

const tsc = createRequire(import.meta.url)('typescript');
const modules = {
  bundled: bundle({}),
  minified: bundle({ minify: true }),
  'minified with keepNames': bundle({ minify: true, keepNames: true }),
  jiti: await createJiti(import.meta.url, { fsCache: false }).import('./main.ts'),
  tsc: commonJs((text) =>
    tsc.transpile(text, { module: 'commonjs', target: 'es2020', esModuleInterop: true }),
  ),
  swc: commonJs(
    (text) => swc(text, { module: { type: 'commonjs' }, jsc: { parser: { syntax: 'typescript' } } }).code,
  ),
};
const wire = volume({ shape: [8], fields: { u: 'f32' }, boundary: 'edge' });
const identify = (stage, constants) => identityOf(stencil(wire, { constants }).apply(stage));
const identities = Object.entries(modules).map(([tool, { constants }]) => [
  tool,
  identify(({ u }, { total }) => ({ u: total(u) }), constants),
]);
const byHand = ({ u }) => ({
  u:
    3 * ((u(0) - u(-1)) / 0.5) +
    ((u(1) - u(0)) / 0.5 + 1 * u(-1) + -2 * u(0) + 1 * u(1)) * 0.5 +
    (u(2) - u(1)) / 0.5,
});
console.log(JSON.stringify({ expected: identify(byHand, {}), found: Object.fromEntries(identities) }));
