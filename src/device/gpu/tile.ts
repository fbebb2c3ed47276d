import { paramWords } from '../../codegen/gpu/inputs.js';
import type { Sweep } from '../../halo/tasks.js';
import type { ExactSum } from '../../stencil/exact-sum.js';
import type { KernelPass, Program } from '../../stencil/program.js';
import { sideIndex } from '../../stencil/sides.js';
import { remember } from '../../system/memo.js';
import { type Box, product, shapeOf } from '../../volume/box.js';
import type { Burst, DeviceTile, LeftAlone, TileResults, Part } from '../device.js';
import type { Driver } from './driver.js';
import type { CompiledKernel, Kernels } from './kernels.js';
import { type Cover, type Launch, launchesOf } from './launches.js';
import type { TileMemory } from './memory.js';
import { Points, type PointSet } from './points.js';
import { type Finishers, Reductions } from './reductions.js';
import type { Transfers } from './storage.js';

/** What a program's tiles on one card share. */
export interface Services<B> {
  readonly program: Program;
  readonly driver: Driver<B>;
  readonly transfers: Transfers<B>;
  readonly finishers: Finishers<B>;
  readonly pointSets: readonly PointSet<B>[];
}

type BufferOf = (slot: number) => number;

/** A tile on a GPU, through any interface. */
export class GpuTile<B> implements DeviceTile {
  private readonly launches = new WeakMap<readonly Sweep[], Launch<B>[]>();
  private readonly reductions: Reductions<B>;
  private readonly points: Points<B>[];
  private params: readonly number[] = [];
  private readonly paramWords = new Map<CompiledKernel<B>, number[]>();
  private steps = 0;

  constructor(
    private readonly services: Services<B>,
    private readonly kernels: Kernels<B>,
    private readonly memory: TileMemory<B>,
  ) {
    const { driver, program, finishers, pointSets } = services;
    this.reductions = new Reductions(driver, program, finishers);
    this.points = pointSets.map((set) => new Points(driver, program, memory, set));
  }

  begin(burst: Burst): void {
    const params = [...burst.params];
    this.later(() => {
      this.params = params;
      this.paramWords.clear();
      this.steps = burst.steps;
      this.reductions.reset();
      for (const points of this.points) points.begin(burst);
    });
  }

  compute(sweeps: readonly Sweep[], buffers: readonly number[], step: number): Promise<void> {
    const { slots, layout } = this.memory;
    const atStart = [...buffers];
    const { program, driver } = this.services;
    const { queue } = driver;
    return queue.inOrder(async () => {
      const launches = remember(this.launches, sweeps, () =>
        launchesOf(sweeps, this.kernels, slots.banks, layout.order),
      );
      for (const launch of launches) {
        const { sweep, fusion, covers } = launch;
        const bufferOf = (slot: number): number => atStart[sweep.slots[slot]];
        // A card may take a few microseconds for a dispatch, so none costs a promise unless the queue is full.
        if (program.passes[sweep.pass].kind !== 'kernel') {
          if (queue.isFull) await queue.room();
          this.visitPoints(launch, bufferOf, step + sweep.step);
        }
        for (const index of covers.keys()) {
          if (queue.isFull) await queue.room();
          this.cover(launch, index, bufferOf, step + sweep.step);
        }
        fusion?.written.forEach((slot, twin) => slots.exchange(program.slots.length + twin, bufferOf(slot)));
      }
    });
  }

  read(parts: readonly Part[], into: Uint8Array, left?: LeftAlone): Promise<void> {
    return this.services.transfers.read(this.memory.slots, parts, into, left);
  }

  write(parts: readonly Part[], from: Uint8Array, left?: LeftAlone): Promise<void> {
    return this.services.transfers.write(this.memory.slots, parts, from, left);
  }

  wrap(parts: readonly (Part & { readonly source: Box })[]): void {
    const { slots } = this.memory;
    this.later(() =>
      parts.forEach((part) => slots.copyFrom(slots, { buffer: part.buffer, box: part.source }, part)),
    );
  }

  writeSide(side: number, box: Box, from: Uint8Array): Promise<void> {
    return this.services.transfers.write(this.memory.sides[side], [{ buffer: 0, box }], from);
  }

  copySide(side: number, box: Box, from: DeviceTile, part: Part): void {
    this.later(() =>
      this.memory.sides[side].copyFrom((from as GpuTile<B>).memory.slots, part, { buffer: 0, box }),
    );
  }

  async results(): Promise<TileResults> {
    const { program, driver } = this.services;
    const [values, sums]: [number[], (ExactSum | undefined)[]] = [[], []];
    const { records, downloads } = await driver.queue.inOrder(async () => {
      const records = new Float64Array(this.steps * program.recorded.length);
      const downloads = await this.reductions.download(values, sums);
      for (const points of this.points) downloads.push(...(await points.download(records)));
      return { records, downloads };
    });
    await Promise.all(downloads.map(({ arrival }) => arrival));
    return { values, sums, records };
  }

  /** A scratch tile is at rest by now, and the next one is waiting for its memory. */
  destroy(): void {
    if (this.memory.isScratch) this.memory.release();
    else this.later(() => this.memory.release());
    this.later(() => [this.reductions, ...this.points].forEach((owner) => owner.release()));
  }

  /** For calls that return nothing. The queue keeps their failure for the next call that can reject. */
  private later(task: () => void): void {
    void this.services.driver.queue.inOrder(task);
  }

  private visitPoints({ sweep }: Launch<B>, bufferOf: BufferOf, step: number): void {
    const { kind } = this.services.program.passes[sweep.pass];
    for (const points of this.points) if (points.set.kind === kind) points.sweep(sweep.boxes, bufferOf, step);
  }

  /** Dispatches the launch's cover number `index`. */
  private cover({ sweep, fusion, covers }: Launch<B>, index: number, bufferOf: BufferOf, step: number): void {
    const { program } = this.services;
    const { slots, sideBuffers } = this.memory;
    const pass = program.passes[sweep.pass] as KernelPass;
    const cover = covers[index];
    const { kernel, bank, box } = cover;
    const uniforms = fusion ? undefined : this.kernels.passes[sweep.pass]!.uniforms;
    if (uniforms && bank !== covers[index - 1]?.bank) {
      const job = this.jobOf(uniforms, cover, step);
      uniforms.dispatch({ buffers: [sideBuffers[bank]], job, groups: [1], work: 1 });
    }
    const buffers = kernel.slots.map(bufferOf);
    fusion?.written.forEach((_, twin) => buffers.push(program.slots.length + twin));
    this.dispatch(pass, cover, buffers, step);
    for (const { slot } of pass.stores) slots.share(bank, bufferOf(slot), box);
  }

  private dispatch(pass: KernelPass, cover: Cover<B>, buffers: readonly number[], step: number): void {
    const { kernel, bank, groups, boxWords } = cover;
    const { slots, starts, sideBuffers, layout } = this.memory;
    const bound = (layout.pooled ? [0] : buffers).map((buffer) => slots.cells(bank, buffer).buffer);
    kernel.inputs.bindings.forEach(() => bound.push(sideBuffers[bank]));
    if (pass.folds.length > 0) bound.push(...this.reductions.buffersFor(pass));
    const job = this.jobOf(kernel, cover, step);
    job.push(...(layout.pooled ? buffers.map((buffer) => starts[buffer]) : boxWords));
    kernel.dispatch({ buffers: bound, job, groups, work: product(groups) * kernel.workPerGroup });
    if (pass.folds.length > 0) this.reductions.finish(pass, product(groups));
  }

  /** The words of the box and of the inputs, with which every sweep's job starts. */
  private jobOf(kernel: CompiledKernel<B>, { bank, box }: Cover<B>, step: number): number[] {
    const { slots, sides } = this.memory;
    const job = [step, slots.address(bank, 0, box.low), ...box.low, ...shapeOf(box)];
    job.push(...remember(this.paramWords, kernel, () => paramWords(kernel.inputs.params, this.params)));
    for (const side of kernel.inputs.sides) {
      const { scales } = this.services.program.sides[side];
      const entry = scales.map((scale, axis) => sideIndex(scale, box.low[axis], 0));
      job.push(sides[side].address(bank, 0, entry));
    }
    return job;
  }
}
