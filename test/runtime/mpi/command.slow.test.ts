import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import ndarray from 'ndarray';
import { save } from 'halocline';
import { scratchFolder } from '../../io/scratch.js';
import { COMMAND, launch, reportsOf, withMpi } from './launch.js';

const scratch = scratchFolder();
const argumentsOf = (ranks, line) => [
  COMMAND,
  'run',
  ...line.split(' '),
  '--devices',
  'cpu:wasm',
  '--json',
  ...(ranks > 0 ? ['--mpi'] : []),
];

/** Whatever the number of ranks, there must be one line of output. */
async function runOn(ranks, line) {
  const reports = await reportsOf(ranks, argumentsOf(ranks, line), { cwd: scratch('') });
  expect(reports).toHaveLength(1);
  return reports[0];
}

function filesIn(folder) {
  const names = readdirSync(scratch(folder), { recursive: true, encoding: 'utf8' }).sort();
  const files = names.filter((name) => statSync(join(scratch(folder), name)).isFile());
  return files.map((name) => [name, readFileSync(join(scratch(folder), name), 'base64')]);
}

withMpi('the command on MPI', () => {
  test("reads a user's file and inputs, and writes the same files as a single process", async () => {
    scratch(
      'plate.ts',
      `import { stencil, volume } from 'halocline';
      const plate = volume({ shape: [9, 10, 11], fields: { u: 'f32', k: 'f32', mask: 'u8', unused: 'i32' }, boundary: 'periodic' });
      plate.fields.mask.data.fill(1, 100, 800);
      export default stencil(plate).apply(({ u, k, mask }) => ({
        u: u(0, 0, 0) + mask(1, 0, 0) * k(0, -1, 0) * (u(-1, 0, 0) + u(0, 1, 0) + u(0, 0, 1) - 3 * u(0, 0, 0)),
      }));`,
    );
    await save(
      ndarray(
        Float64Array.from({ length: 990 }, (_, cell) => Math.sin(cell)),
        [9, 10, 11],
      ),
      scratch('u.npy'),
    );
    await save(
      ndarray(
        Float32Array.from({ length: 990 }, (_, cell) => (cell % 7) / 30),
        [9, 10, 11],
      ),
      scratch('k.npy'),
    );
    scratch('plan.json', '{ "tiles": [2, 1, 3] }');
    const line = 'plate.ts --steps 6 --in u=u.npy --in k=k.npy --frames 2 --plan plan.json --out';
    await runOn(0, `${line} single`);
    expect((await runOn(3, `${line} spread`)).plan.ranks).toEqual([0, 1, 2]);
    expect(filesIn('spread').map(([name]) => name)).toEqual(
      expect.arrayContaining(['u.npy', 'unused.npy', 'u.png', 'u.gif', 'result.vti']),
    );
    expect(filesIn('spread')).toEqual(filesIn('single'));
  });

  test('resumes a checkpoint from 4 ranks on 3, and then without MPI', async () => {
    const wave = 'wave --size 32x32x40';
    await runOn(0, `${wave} --steps 30 --out unbroken`);
    await runOn(4, `${wave} --steps 10 --checkpoint saved`);
    expect((await runOn(3, `${wave} --steps 20 --checkpoint saved --resume`)).resumedFrom).toBe(10);
    expect((await runOn(0, `${wave} --steps 30 --checkpoint saved --resume --out resumed`)).resumedFrom).toBe(
      20,
    );
    expect(filesIn('resumed')).toEqual(filesIn('unbroken'));
  });

  test('stops at a whole step and saves when the launcher passes on SIGTERM', async () => {
    const line = 'life --size 32x32 --steps 2e9 --checkpoint stopped --checkpoint-every 1000';
    const onSpawn = async (child) => {
      const hasSaved = () =>
        existsSync(scratch('stopped')) &&
        readdirSync(scratch('stopped')).some((name) => /^checkpoint-\d+$/.test(name));
      while (child.exitCode === null && !hasSaved()) await setTimeout(20);
      child.kill('SIGTERM');
    };
    const { stdout, code } = await launch(2, argumentsOf(2, line), { cwd: scratch(''), onSpawn });
    const { aborted, step } = JSON.parse(stdout.split('\n').find((text) => text.startsWith('{')));
    expect({ aborted, code }).toEqual({ aborted: true, code: 143 });
    expect(readdirSync(scratch('stopped'))).toContain(`checkpoint-${`${step}`.padStart(10, '0')}`);
  });
});
