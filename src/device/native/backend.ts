import { loadLibrary } from '../../system/compiler.js';
import { messageOf } from '../../system/errors.js';
import type { Backend } from '../cpu/backend.js';
import { LINE } from '../cpu/layout.js';
import { PROBE_SOURCE } from './prelude.js';
import { recipeFor } from './toolchain.js';

/** Why native kernels cannot run here, or `undefined` if they can. */
export async function nativeObstacle(): Promise<string | undefined> {
  try {
    (await loadLibrary(recipeFor(PROBE_SOURCE))).unload();
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

export const nativeBackend: Backend = async (program, layout) => {
  const [{ default: koffi }, { printC }] = await Promise.all([import('koffi'), import('./print.js')]);
  const run = (await loadLibrary(recipeFor(printC(program, layout)))).func('void run(void *, int)');
  return (bytes) => {
    const buffer = new ArrayBuffer(bytes + LINE);
    const start = Number(-koffi.address(new Uint8Array(buffer, 0, 1)) & BigInt(LINE - 1));
    const memory = new Uint8Array(buffer, start, 1);
    return { buffer, start, run: (count) => void run(memory, count) };
  };
};
