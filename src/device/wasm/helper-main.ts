/** A thread that helps a worker with the waves of its `cpu:wasm` tiles. It ends only by being terminated. */
import { parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import { openOperatingSystem } from '../cpu/operating-system.js';
import { awaitChange, type Instance, instantiate, teamWord, work } from './scheduler.js';

const { team, thread, threads } = workerData as { team: Int32Array; thread: number; threads: number };
const participant = { team, thread, threads, mayGoOn: () => Atomics.load(team, teamWord.open) === 1 };
const instances: Instance[] = [];

function joinJob(): void {
  // Bindings are sent in the order of their numbers, each before its first job.
  while (instances.length <= team[teamWord.binding])
    instances.push(instantiate(receiveMessageOnPort(parentPort!)!.message));
  work(
    { ...instances[team[teamWord.binding]], header: team[teamWord.header], wave: team[teamWord.wave] },
    participant,
  );
}

void openOperatingSystem().then((system) => {
  for (;;) {
    const seen = Atomics.load(team, teamWord.news);
    Atomics.add(team, teamWord.working, 1);
    try {
      if (participant.mayGoOn()) system.withoutSubnormals(joinJob);
    } catch {
      Atomics.store(team, teamWord.failed, 1);
    }
    Atomics.sub(team, teamWord.working, 1);
    Atomics.notify(team, teamWord.working);
    awaitChange(team, teamWord.news, seen);
  }
});
