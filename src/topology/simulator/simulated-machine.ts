import type { KernelRules } from '../../plan/capabilities.js';
import { Routes } from '../../plan/cost/links.js';
import { stepsInRound } from '../../plan/cost/solver.js';
import type { PlannedDevice } from '../../plan/devices.js';
import { residences } from '../../plan/memory.js';
import { bytesInSlots } from '../../stencil/program.js';
import { cacheKey } from '../../system/cache.js';
import { remember } from '../../system/memo.js';
import { product } from '../../volume/box.js';
import type { Machine } from '../machine.js';
import type { TreeNode } from '../tree/tree.js';
import { executeTransfers } from './execute.js';
import { assumptions, linksOf, numberedGpus, speedsOf } from './hardware.js';
import { noiseFactor, seededRandom } from './random.js';
import { simulate } from './simulate.js';

export interface Simulation {
  readonly tree: TreeNode;
  /** Bytes of its own memory that a GPU moves in a second. */
  readonly gpuSpeed: number;
  /** The standard deviation of each timing, as a share of it. */
  readonly noise: number;
  readonly seed: number;
  /** The numbers of the GPUs to offer, if not all. */
  readonly only?: readonly number[];
  /** The interface that the GPUs' names end in, if any. */
  readonly suffix?: string;
}

type TileBytes = KernelRules['tileBytes'];

const unpadded: TileBytes = (program, _kernel, capacity) => product(capacity) * bytesInSlots(program);

function devicesOf({ tree, only, suffix }: Simulation, tileBytes: TileBytes): PlannedDevice[] {
  const gpus = numberedGpus(tree);
  // The model has no kernel variants.
  const rules: KernelRules = { complete: (_program, given) => given, candidates: () => [{}], tileBytes };
  return (only ?? [...gpus.keys()]).map((gpu) => ({
    name: suffix ? `gpu:${gpu}:${suffix}` : `gpu:${gpu}`,
    threads: 1,
    rules,
    host: { name: `${gpus[gpu].host}`, memoryBytes: Infinity, isLocal: false },
    capabilities: {
      f64: true,
      multithreaded: false,
      usesHostMemory: false,
      memoryBytes: gpus[gpu].node.memory,
      worker: 'process',
      mayBeLost: false,
      software: false,
      integrated: false,
      family: gpus[gpu].node.label,
      costClass: 'gpu',
    },
  }));
}

/** A machine that gives away nothing of its tree but timings. Its clock runs only while it is measured. */
export function simulatedMachine(simulation: Simulation, tileBytes = unpadded): Machine {
  const { tree, gpuSpeed, noise, seed } = simulation;
  const routes = new Routes(linksOf(tree));
  const random = seededRandom(seed);
  const noisy = (seconds: number): number => seconds * noiseFactor(random, noise);
  const devices = devicesOf(simulation, tileBytes);
  const gpuAt = (index: number) => simulation.only?.[index] ?? index;
  const endAt = (index: number | null) => (index === null ? null : gpuAt(index));
  let clock = 0;
  return {
    simulated: true,
    devices,
    fingerprint: cacheKey('simulated', JSON.stringify([simulation, assumptions])),
    now: () => clock,
    async timeTransfers(transfers) {
      const inTree = transfers.map(({ from, to, bytes }) => ({ from: endAt(from), to: endAt(to), bytes }));
      const seconds = executeTransfers(routes, inTree).map(noisy);
      clock += Math.max(...seconds);
      return seconds;
    },
    endTransfers: async () => {},
    scratchBytes: () => Infinity,
    async open({ program }, plan, indices) {
      const model = { routes, speeds: speedsOf(tree, program, gpuSpeed) };
      const held = residences({ program, plan, devices: indices.map((index) => devices[index]) });
      const exact = new Map<string, number>();
      return {
        async time({ haloDepth, schedule, transfers }, duration) {
          const placed = { plan: { ...plan, haloDepth, schedule, transfers }, devices: indices.map(gpuAt) };
          const key = `${haloDepth} ${schedule} ${transfers}`;
          const seconds = remember(exact, key, () => simulate(program, model, placed, held));
          clock += Math.max(duration, seconds * stepsInRound(program, haloDepth));
          return noisy(seconds);
        },
        output: async () => [],
        close: async () => {},
      };
    },
  };
}
