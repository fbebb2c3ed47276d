import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { findProgram } from '../../../src/system/compiler.js';
import { builtProgram } from '../../../src/system/built.js';

const mpiexec = findProgram('mpiexec.hydra');

/** These tests use MPICH. CI must have it. */
export const withMpi = (mpiexec && findProgram('mpicc')) || process.env.CI ? describe : describe.skip;

export const COMMAND = builtProgram('cli');
export const program = (name: string) => fileURLToPath(new URL(name, import.meta.url));

/** Runs Node as `ranks` ranks that talk through shared memory, or with 0 as a plain process. A hang has the code 'hung'. */
export function launch(
  ranks: number,
  args: string[],
  { cwd = '.', env = {}, onSpawn = (_child) => {} } = {},
) {
  const launcher = ranks > 0 ? [mpiexec, '-launcher', 'fork', '-hosts', 'localhost', '-n', `${ranks}`] : [];
  const [file, ...rest] = [...launcher, process.execPath, ...args];
  const options = { cwd, env: { ...process.env, UCX_TLS: 'self,sm', ...env }, timeout: 110_000 };
  return new Promise<{ code: unknown; stdout: string; stderr: string }>((resolve) => {
    const began = Date.now();
    const child = execFile(file, rest, options, (error, stdout, stderr) => {
      const code = Date.now() - began >= options.timeout ? 'hung' : (error?.code ?? error?.signal ?? 0);
      resolve({ code, stdout, stderr });
    });
    onSpawn(child);
  });
}

/** What each rank of a program that ends well printed as a line of JSON, in order of rank. */
export async function reportsOf(...args: Parameters<typeof launch>) {
  const { code, stdout, stderr } = await launch(...args);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  const lines = stdout.trim().split('\n');
  return lines.map((line) => JSON.parse(line)).sort((a, b) => a.rank - b.rank);
}
