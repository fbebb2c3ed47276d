import type { Program } from '../stencil/program.js';
import type { Kernel } from './plan.js';

/** What a device can do, as its back end states it. It is plain JSON. */
export interface Capabilities {
  readonly f64: boolean;
  /** Whether `plan.threads` applies to it. Such devices share out the host's cores, and any other takes one core. */
  readonly multithreaded: boolean;
  /** If its threads can work together in one tile, the number of tiles that suits it: one for each NUMA node. */
  readonly sharedTiles?: number;
  /** Whether its tiles take up the host's memory. */
  readonly usesHostMemory: boolean;
  /** The size of its own memory, if it has any and the driver tells. */
  readonly memoryBytes?: number;
  /** The most that one tile may take, if there is a limit besides memory. */
  readonly maxTileBytes?: number;
  /** Where its workers run. Threads share the caller's memory; a process can crash without ending the caller. */
  readonly worker: 'thread' | 'process';
  /** Whether it may hang or be lost, so that a run has to be ready to recover. */
  readonly mayBeLost: boolean;
  /** A GPU that the CPU emulates. It is never picked unasked, and its speed says nothing of a card's. */
  readonly software: boolean;
  /** A GPU inside the processor, which is never preferred to a card. */
  readonly integrated: boolean;
  /** Devices of one family give the same bits. */
  readonly family: string;
  /** Which default costs stand in for it until it has been timed. */
  readonly costClass: 'cpu' | 'gpu';
}

/** What planning asks a back end about its kernels. These functions are pure, and touch no driver. */
export interface KernelRules {
  /** Fills in what a plan leaves out, and refuses what cannot run. */
  complete(program: Program, given: Kernel): Kernel;
  /** Settings worth timing, the default first. */
  candidates(program: Program): Kernel[];
  /** The bytes that a tile with room for `capacity` cells takes on the device, padding included. */
  tileBytes(program: Program, kernel: Kernel, capacity: readonly number[]): number;
}
