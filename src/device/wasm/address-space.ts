/** Node checks WebAssembly's bounds by reserving 10 GiB of addresses for each memory, which `ulimit -v` may not allow. */
import { readFileSync } from 'node:fs';
import { HaloclineError, messageOf } from '../../system/errors.js';
import { formatBytes } from '../../system/format.js';

/** Makes Node check bounds in the code, which is slower and needs no reservation. Only a new process can be given it. */
const FLAG = '--disable-wasm-trap-handler';

function addressLimit(): number | undefined {
  try {
    return (
      Number(/^Max address space\s+(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8'))?.[1]) || undefined
    );
  } catch {
    return undefined;
  }
}

/** The environment of a process in which WebAssembly can have memory, if this one may be unable to. */
export function roomierEnvironment(): Record<string, string> | undefined {
  const options = process.env.NODE_OPTIONS ?? '';
  const hasFlag = options.includes(FLAG) || process.execArgv.includes(FLAG);
  if (hasFlag || !process.allowedNodeEnvironmentFlags.has(FLAG) || !addressLimit()) return undefined;
  return { NODE_OPTIONS: `${options} ${FLAG}`.trim() };
}

export function outOfMemory(error: unknown): HaloclineError {
  const limit = addressLimit();
  const remedy = limit
    ? `Addresses are limited to ${formatBytes(limit)} here: raise \`ulimit -v\`, use a smaller volume,`
    : 'Use a smaller volume or fewer tiles,';
  return new HaloclineError(
    `'cpu:wasm' could not get memory (${messageOf(error)}). ${remedy} or use the device 'cpu:native'.`,
  );
}
