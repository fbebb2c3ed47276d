import { findCommand, type LibraryRecipe } from '../../system/compiler.js';
import { HaloclineError } from '../../system/errors.js';
import { show } from '../../system/format.js';

/** No contraction and no fast maths: every operation rounds as written, just as it does in WebAssembly. */
const FLAGS = [
  ...['-O2', '-ftree-vectorize', '-shared', '-fPIC', '-w'],
  ...['-ffp-contract=off', '-fno-math-errno', '-fno-trapping-math', '-fno-strict-aliasing', '-fwrapv'],
  ...(process.arch === 'x64' ? ['-march=native', '-mprefer-vector-width=512'] : ['-mcpu=native']),
  // Keeps the order of the source, which is chosen to need few registers. clang accepts it and does so anyway.
  '-fno-tree-ter',
  '-lm',
];

/** The command in `CC` if that is set, or else the system's compiler. */
export function findCompiler(): string[] | undefined {
  return (process.env.CC ? [process.env.CC] : ['cc', 'gcc', 'clang']).map(findCommand).find(Boolean);
}

/** How to build C for this processor. */
export function recipeFor(source: string, moreFlags: readonly string[] = []): LibraryRecipe {
  const command = findCompiler();
  if (command) {
    const remedy = "Set CC to a working gcc or clang, or use the device 'cpu:wasm'.";
    return { command, flags: [...FLAGS, ...moreFlags], source, remedy };
  }
  const missing = process.env.CC
    ? `CC names ${show(process.env.CC)}, which is not a program`
    : 'there is no cc, gcc or clang on the PATH';
  throw new HaloclineError(
    `'cpu:native' needs a C compiler, and ${missing}. Install gcc or clang, or use the device 'cpu:wasm'.`,
  );
}
