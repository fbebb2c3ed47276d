import { launchWarning, stopWarning } from '../../../src/runtime/transport/mpi/launcher.js';

const openMpi = { OMPI_COMM_WORLD_RANK: '0', OMPI_COMM_WORLD_SIZE: '2' };

test('the first of several launched processes is warned, once, of a run without MPI', () => {
  expect(launchWarning({})).toBeUndefined();
  expect(launchWarning({ PMI_RANK: '0', PMI_SIZE: '1' })).toBeUndefined();
  expect(launchWarning({ PMI_RANK: '1', PMI_SIZE: '2' })).toBeUndefined();
  expect(launchWarning(openMpi)).toMatch(/^2 processes .* without --mpi/);
  expect(launchWarning(openMpi)).toBeUndefined();
});

test('a checkpoint that Open MPI would not wait for is warned of', () => {
  expect(stopWarning(2 ** 30, openMpi)).toMatch(/1\.0 GiB.*SIGUSR2/);
  expect(stopWarning(2 ** 20, openMpi)).toBeUndefined();
  expect(stopWarning(2 ** 30, { ...openMpi, OMPI_MCA_odls_base_sigkill_timeout: '60' })).toBeUndefined();
  expect(stopWarning(2 ** 30, { PMI_RANK: '0', PMI_SIZE: '2' })).toBeUndefined();
});
