import { readFileSync } from 'node:fs';
import { scratchFolder } from '../../io/scratch.js';
import { COMMAND, reportsOf, withMpi } from '../../runtime/mpi/launch.js';
import { describeOn, OCLGRIND } from '../gpu/driver.js';

const scratch = scratchFolder();

describeOn('Oclgrind', 'the command', () => {
  /** Oclgrind reports on stderr, where `reportsOf` allows nothing. */
  async function runOn(devices, ranks, line) {
    const args = [
      COMMAND,
      'run',
      ...line.split(' '),
      '--devices',
      devices,
      '--json',
      ...(ranks ? ['--mpi'] : []),
    ];
    const env = { OCL_ICD_VENDORS: OCLGRIND, OCLGRIND_DATA_RACES: '1' };
    return (await reportsOf(ranks, args, { cwd: scratch(''), env }))[0];
  }

  test("solves by multigrid to the CPU's bits, with no stray access or race", async () => {
    const line = 'poisson --size 5x9';
    const [{ values }, expected] = [
      await runOn('soft-gpu:opencl', 0, line),
      await runOn('cpu:wasm', 0, line),
    ];
    expect(values.highest).toBeGreaterThan(0);
    expect(values).toEqual(expected.values);
  });

  withMpi('on MPI', () => {
    test("gives the CPU's cells on two ranks", async () => {
      const line = 'life --size 12x16 --steps 5 --out';
      await runOn('soft-gpu:opencl', 2, `${line} ranks`);
      await runOn('cpu:wasm', 0, `${line} alone`);
      expect(readFileSync(scratch('ranks/cells.npy'))).toEqual(readFileSync(scratch('alone/cells.npy')));
    });
  });
});
