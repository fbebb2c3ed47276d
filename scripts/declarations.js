// Writes dist/index.d.ts and dist/app.d.ts with the public types alone, so that users' compilers never read our internals.
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { rollup } from 'rollup';
import { dts } from 'rollup-plugin-dts';

const inRepository = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const modules = inRepository('dist/declarations');
const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
// With these a project needs no settings of its own.
const banner = '/// <reference lib="es2022" />\n/// <reference types="node" />';

execFileSync(
  process.execPath,
  [tsc, '-p', inRepository('tsconfig.json'), '--emitDeclarationOnly', '--outDir', modules],
  {
    stdio: 'inherit',
  },
);
for (const [entry, file] of [
  ['src/index.d.ts', 'dist/index.d.ts'],
  ['apps/app.d.ts', 'dist/app.d.ts'],
]) {
  const bundle = await rollup({
    input: `${modules}/${entry}`,
    external: (name) => /^[\w@]/.test(name) && !name.startsWith(modules),
    treeshake: { moduleSideEffects: false },
    plugins: [dts()],
  });
  await bundle.write({ file: inRepository(file), banner });
}
rmSync(modules, { recursive: true });
