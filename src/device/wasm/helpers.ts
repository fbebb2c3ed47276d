import { Worker } from 'node:worker_threads';
import { waveWord } from '../../codegen/cpu/header.js';
import { builtProgram } from '../../system/built.js';
import { announce, awaitChange, type Binding, type Job, teamWord, work } from './scheduler.js';

/** Helpers keep every binding that they are sent, so they are replaced after so many. */
const MAX_BINDINGS = 256;

/** Threads that join this one in its waves. A wave never waits for one to start. */
export class Helpers {
  private readonly team = new Int32Array(new SharedArrayBuffer(4 * teamWord.length));
  private readonly workers: Worker[] = [];
  private readonly bindings: Binding[] = [];

  constructor(readonly threads: number) {}

  get isWornOut(): boolean {
    return this.bindings.length >= MAX_BINDINGS;
  }

  /** Works on a wave until it is finished, or until `mayGoOn` says otherwise. */
  share(binding: Binding, job: Job, mayGoOn: () => boolean): void {
    const { team, threads } = this;
    const { words, wave } = job;
    const wanted = Math.min(threads, words[wave + waveWord.readyCount]);
    while (this.workers.length < wanted - 1) this.startHelper();
    team[teamWord.binding] = this.numberOf(binding);
    team[teamWord.header] = job.header;
    team[teamWord.wave] = wave;
    Atomics.store(team, teamWord.open, 1);
    announce(team, wanted - 1);
    try {
      let left = words[wave + waveWord.unfinished];
      do {
        work(job, { team, thread: 0, threads, mayGoOn });
        if (Atomics.load(words, wave + waveWord.unfinished) === left && mayGoOn())
          awaitChange(words, wave + waveWord.unfinished, left, 1);
        left = Atomics.load(words, wave + waveWord.unfinished);
      } while (left > 0 && mayGoOn());
    } finally {
      Atomics.store(team, teamWord.open, 0);
      for (let working; (working = Atomics.load(team, teamWord.working)) > 0;)
        awaitChange(team, teamWord.working, working);
    }
    if (Atomics.exchange(team, teamWord.failed, 0)) throw new Error("A thread of 'cpu:wasm' failed.");
  }

  dismiss(): void {
    for (const worker of this.workers) void worker.terminate();
  }

  private startHelper(): void {
    const worker = new Worker(builtProgram('helper'), {
      execArgv: [],
      workerData: { team: this.team, thread: this.workers.length + 1, threads: this.threads },
      resourceLimits: { maxYoungGenerationSizeMb: 2, codeRangeSizeMb: 16 },
    });
    // One that cannot start is done without.
    worker.on('error', () => undefined).unref();
    for (const binding of this.bindings) worker.postMessage(binding);
    this.workers.push(worker);
  }

  private numberOf(binding: Binding): number {
    if (!this.bindings.includes(binding)) {
      this.bindings.push(binding);
      for (const worker of this.workers) worker.postMessage(binding);
    }
    return this.bindings.indexOf(binding);
  }
}
