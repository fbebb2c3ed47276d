/** How threads share a wave in WebAssembly's memory. native/threads.ts follows the same steps. */
import { MAX_SUCCESSORS, waveWord } from '../../codegen/cpu/header.js';
import { mathImports } from '../../codegen/wasm/operations.js';

/** The words that a worker shares with its helpers. */
export const teamWord = {
  /** Whether helpers may work on the job, and a count that rises when there is more to take. */
  open: 0,
  news: 1,
  failed: 2,
  /** The job: the number of a `Binding`, and the addresses of the header and of its wave. */
  binding: 3,
  header: 4,
  wave: 5,
  /** Helpers that are at it. */
  working: 16,
  length: 32,
} as const;

/** A program's code with the memory that it works in. Each thread has its own instance. */
export interface Binding {
  readonly module: WebAssembly.Module;
  readonly memory: WebAssembly.Memory;
}

export interface Instance {
  readonly words: Int32Array;
  readonly runBlock: (header: number, region: number) => number;
}

export function instantiate({ module, memory }: Binding): Instance {
  const { exports } = new WebAssembly.Instance(module, { tile: { memory }, math: mathImports });
  return {
    words: new Int32Array(memory.buffer),
    runBlock: Object.values(exports)[0] as Instance['runBlock'],
  };
}

export interface Job extends Instance {
  readonly header: number;
  /** The index among `words` at which the wave starts. */
  readonly wave: number;
}

/** One of the threads on a job. */
export interface Participant {
  readonly thread: number;
  readonly threads: number;
  readonly team?: Int32Array;
  mayGoOn(): boolean;
}

/** How long a thread with no work keeps looking before it sleeps. */
const LOOK_MS = 0.1;

/** Returns when a word no longer holds a value, or sooner. */
export function awaitChange(words: Int32Array, index: number, value: number, milliseconds = Infinity): void {
  const until = performance.now() + LOOK_MS;
  while (Atomics.load(words, index) === value) {
    if (performance.now() > until) return void Atomics.wait(words, index, value, milliseconds);
  }
}

export function announce(team: Int32Array, regions: number): void {
  Atomics.add(team, teamWord.news, 1);
  Atomics.notify(team, teamWord.news, regions);
}

/** Takes a ready region, large ones first. Each thread looks from a place of its own, so it tends to keep its cells. */
function takeRegion({ words, wave }: Job, { thread, threads }: Participant): number {
  const limits = [0, words[wave + waveWord.readyCount], words[wave + waveWord.regionCount]];
  for (let part = 0; part < 2; part++) {
    const count = limits[part + 1] - limits[part];
    const home = Math.floor((count * thread) / threads);
    for (let tried = 0; tried < count; tried++) {
      const region = limits[part] + ((home + tried) % count);
      const pending = wave + waveWord.pending + region;
      if (Atomics.load(words, pending) === 0 && Atomics.compareExchange(words, pending, 0, -1) === 0)
        return region;
    }
  }
  return -1;
}

/** Runs regions until none is ready. One that has to be left unfinished goes back for later. */
export function work(job: Job, participant: Participant): void {
  const { words, wave, header, runBlock } = job;
  const { team } = participant;
  for (let region; (region = takeRegion(job, participant)) >= 0;) {
    while (runBlock(header, region)) {
      if (!participant.mayGoOn()) return void Atomics.store(words, wave + waveWord.pending + region, 0);
    }
    let readied = 0;
    const successors = wave + words[wave + waveWord.successors] + region * MAX_SUCCESSORS;
    for (let at = successors; at < successors + MAX_SUCCESSORS && words[at] >= 0; at++)
      readied += Number(Atomics.sub(words, wave + waveWord.pending + words[at], 1) === 1);
    const isLast = Atomics.sub(words, wave + waveWord.unfinished, 1) === 1;
    if (participant.thread > 0) Atomics.notify(words, wave + waveWord.unfinished);
    if (isLast || !participant.mayGoOn()) return;
    if (team && readied > 1) announce(team, readied - 1);
  }
}
