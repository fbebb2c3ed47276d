import { chmodSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { scratchFolder } from '../../io/scratch.js';
import { COMMAND, launch, withMpi } from './launch.js';

const scratch = scratchFolder();

/** Through MPI's profiling interface: it aborts a process that forks once started, and grants no threads. */
const FUSSY_START = `
#include <mpi.h>
#include <pthread.h>
#include <stdlib.h>
int MPI_Init_thread(int *count, char ***words, int wanted, int *granted) {
  int status = PMPI_Init_thread(count, words, wanted, granted);
  *granted = MPI_THREAD_SINGLE;
  pthread_atfork(abort, NULL, NULL);
  return status;
}`;

withMpi('an MPI that is stricter than MPICH', () => {
  test("gets none of gcc's own flags and no fork once started, and its thread level is reported", async () => {
    const mpicc = scratch(
      'mpicc',
      `#!/bin/sh
      for word; do case $word in -O2|-fPIC|-shared|-o|/*) ;; *) echo "unknown flag $word" >&2; exit 1;; esac; done
      exec mpicc "$@" -Wl,-Bsymbolic '${scratch('start.c', FUSSY_START)}'`,
    );
    chmodSync(mpicc, 0o755);
    // A cold cache makes the CPU start a compiler, and a GPU is a process.
    const line = 'run life --size 16x16 --steps 4 --devices cpu:native,soft-gpu --mpi --json';
    const { code, stdout, stderr } = await launch(2, [COMMAND, ...line.split(' ')], {
      env: { MPICC: mpicc, XDG_CACHE_HOME: scratch('cache') },
    });
    expect(stderr.match(/granted only MPI_THREAD_SINGLE/g)).toHaveLength(1);
    expect({ code, step: JSON.parse(stdout).step }).toEqual({ code: 0, step: 4 });
  });
});

withMpi('a launch without --mpi', () => {
  test('is warned of once', async () => {
    const { stderr } = await launch(2, [COMMAND, ...'run life --size 8x8 --steps 1 --json'.split(' ')]);
    expect(stderr.match(/2 processes were launched without --mpi/g)).toHaveLength(1);
  });
});

withMpi('a signal to every process of the job', () => {
  const descendantsOf = (pid) =>
    readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8')
      .split(' ')
      .filter(Boolean)
      .flatMap((child) => [Number(child), ...descendantsOf(child)]);

  test.each([
    ['SIGHUP', 129],
    ['SIGUSR2', 140],
  ])('%s stops it at a whole step, saved', async (signal, exitCode) => {
    const line = `run life --size 32x32 --steps 2e9 --checkpoint ${signal} --checkpoint-every 1000 --devices cpu:wasm --mpi --json`;
    const saved = () => (existsSync(scratch(signal)) ? readdirSync(scratch(signal)) : []);
    const onSpawn = async (launcher) => {
      while (launcher.exitCode === null && !saved().some((name) => /^checkpoint-\d+$/.test(name)))
        await setTimeout(20);
      for (const pid of descendantsOf(launcher.pid))
        if (readFileSync(`/proc/${pid}/cmdline`, 'utf8').startsWith(process.execPath))
          process.kill(pid, signal);
    };
    const { code, stdout } = await launch(2, [COMMAND, ...line.split(' ')], { cwd: scratch(''), onSpawn });
    const { aborted, step } = JSON.parse(stdout);
    expect({ aborted, code }).toEqual({ aborted: true, code: exitCode });
    expect(saved()).toContain(`checkpoint-${`${step}`.padStart(10, '0')}`);
  });
});
