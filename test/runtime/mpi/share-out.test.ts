import { stencil, volume } from 'halocline';
import { devicesNamed } from '../../../src/device/names.js';
import { checkSetupFits, setUpOn } from '../../../src/runtime/setup.js';
import { compile } from '../../../src/stencil/compile.js';
import { launchOf } from '../../../src/runtime/transport/mpi/launcher.js';
import { parseCoreList } from '../../../src/system/numa.js';
import { shareOut } from '../../../src/runtime/transport/mpi/share-out.js';

const rank = (host, cores, addresses = []) => ({
  host: { name: host, memoryBytes: 1 },
  cores: parseCoreList(cores),
  gpus: addresses.map((address, index) => ({ name: `gpu:${index}`, address })),
});
const coresOf = (...ranks) => shareOut(ranks).map(({ cores }) => cores);
const gpusOf = (...ranks) => shareOut(ranks).map(({ gpus }) => gpus.join());

test('ranks divide the cores that they share, and keep those that they are bound to', () => {
  expect(coresOf(rank('a', '0-5'), rank('a', '0-5'), rank('a', '0-5'), rank('b', '0-5'))).toEqual([
    2, 2, 2, 6,
  ]);
  expect(coresOf(rank('a', '0-3,8'), rank('a', '4-7'), rank('a', '4-7'))).toEqual([5, 2, 2]);
  expect(coresOf(rank('a', '0'), rank('a', '0'))).toEqual([1, 1]);
});

test('ranks divide the GPUs that they all see', () => {
  const four = (host) => rank(host, '0', ['01', '02', '81', '82']);
  expect(gpusOf(four('a'), four('b'), four('a'))).toEqual([
    'gpu:0,gpu:1',
    'gpu:0,gpu:1,gpu:2,gpu:3',
    'gpu:2,gpu:3',
  ]);
  const two = rank('a', '0', ['01', '02']);
  expect(gpusOf(two, two, two, two)).toEqual(['gpu:0', 'gpu:0', 'gpu:1', 'gpu:1']);
  expect(gpusOf(rank('a', '0'), rank('a', '0'))).toEqual(['', '']);
});

test('ranks that a scheduler shows different GPUs keep them all', () => {
  expect(gpusOf(rank('a', '0', ['01', '02']), rank('a', '1', ['81', '82']))).toEqual([
    'gpu:0,gpu:1',
    'gpu:0,gpu:1',
  ]);
});

test("a batch script's own shell is not a launch, but its srun and mpiexec are", () => {
  const batch = { SLURM_PROCID: '0', SLURM_NTASKS: '8' };
  expect(launchOf(batch)).toEqual({ rank: 0, size: 1 });
  expect(launchOf({ ...batch, SLURM_PROCID: '3', SLURM_STEP_NUM_TASKS: '8' })).toMatchObject({
    rank: 3,
    size: 8,
  });
  expect(launchOf({ ...batch, SLURM_STEP_NUM_TASKS: '2', PMI_RANK: '5', PMI_SIZE: '8' })).toMatchObject({
    rank: 5,
    size: 8,
  });
});

test("a host's memory is checked against its own ranks' tiles", async () => {
  // Two buffers of 64 MiB in all, so a little over 32 MiB for each of four ranks.
  const plate = volume({ shape: [4096, 4096], fields: { u: 'f32' }, boundary: 'edge' });
  const program = compile(stencil(plate).apply(({ u }) => ({ u: u(1, 0) })));
  const [cpu] = await devicesNamed('cpu:wasm', { f64: false });
  const check = async (...hosts) => {
    const devices = hosts.map((name, rank) => ({
      ...cpu,
      threads: 1,
      rank,
      host: { name, memoryBytes: 80 * 2 ** 20 },
    }));
    const setup = await setUpOn(program, { haloDepth: 1 }, devices);
    await checkSetupFits(setup, 0);
  };
  await check('a', 'a', 'b', 'b');
  await expect(check('a', 'b', 'b', 'b')).rejects.toThrow(/the host b has 80.0 MiB.*more hosts/);
});
