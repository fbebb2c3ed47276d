import { findProgram } from '../../../src/system/compiler.js';
import { COMMAND, launch, program, withMpi } from './launch.js';

function expectOneError({ code, stderr }, message) {
  expect(stderr.match(/^error: .*/gm)).toEqual([expect.stringMatching(message)]);
  expect([0, 'hung']).not.toContain(code);
}

withMpi('a failure on one rank ends the job with one message', () => {
  test.each([
    ['set-up', 1, /Rank 1: plan.devices: .*no-such-compiler/],
    ['callback', 0, /^error: Error: The detector is unplugged/],
    ['worker', 1, /Rank 1: The worker for cpu:wasm died/],
    ['uncaught', 1, /Rank 1: Error: The detector is unplugged/],
    ['straggler', 1, /Rank 1: Error: The detector is unplugged/],
    ['exit', 1, /Rank 1 exited with code 0/],
    ['exit', 0, /Rank 0 exited with code 0/],
    ['after', 1, /Rank 1: Error: The detector is unplugged/],
    ['busy', 1, /Rank 1: Error: The detector is unplugged/],
  ])('%s, on rank %i', async (failure, rank, message) => {
    const ranks = ['uncaught', 'straggler'].includes(failure) ? 3 : 2;
    expectOneError(await launch(ranks, [program('failure-main.js'), failure, `${rank}`]), message);
  });

  test('before it has started MPI', async () => {
    const env = { HALOCLINE_MPI_START_SECONDS: '1' };
    const ending = await launch(2, [program('failure-main.js'), 'before', '1'], { env });
    expectOneError(ending, /Not every rank has started MPI/);
  });

  test('in the flags', async () => {
    expectOneError(await launch(2, [COMMAND, 'run', 'heat', '--mpi', '--stpes', '3']), /unknown option/);
  });

  test('where there is no compiler for MPI', async () => {
    expectOneError(
      await launch(2, [COMMAND, 'run', 'heat', '--mpi'], { env: { MPICC: 'no-such' } }),
      /MPICC names no-such/,
    );
  });

  test("under another MPI's launcher", async () => {
    const env = {
      OMPI_COMM_WORLD_RANK: '0',
      OMPI_COMM_WORLD_SIZE: '4',
      MPICC: findProgram('mpicc.mpich') ?? '',
    };
    expectOneError(
      await launch(0, [COMMAND, 'run', 'heat', '--mpi'], { env }),
      /4 processes .* belongs to another MPI/,
    );
  });
});

test('asking for MPI where it is missing says what to install', async () => {
  const ending = await launch(0, [COMMAND, 'run', 'heat', '--mpi'], { env: { PATH: '', MPICC: '' } });
  expectOneError(ending, /no mpicc on the PATH.*apt install mpich libmpich-dev/);
});
