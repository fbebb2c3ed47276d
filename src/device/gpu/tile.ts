import { paramWords } from '../../codegen/gpu/inputs.js';
import type { Sweep } from '../../halo/tasks.js';
import type { ExactSum } from '../../stencil/exact-sum.js';
import type { KernelPass, Program } from '../../stencil/program.js';
import { sideIndex } from '../../stencil/sides.js';
import { remember } from '../../system/memo.js';
import { type Box, product, shapeOf } from '../../volume/box.js';
import type { Burst, DeviceTile, TileResults, Part } from '../device.js';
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

/** A tile on a GPU, through any interface. */
export class GpuTile<B> implements DeviceTile {
  private readonly launches = new WeakMap<readonly Sweep[], Launch<B>[]>();
  private readonly reductions: Reductions<B>;
  private readonly points: Points<B>[];
  private params: readonly number[] = [];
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
      this.steps = burst.steps;
      this.reductions.reset();
      for (const points of this.points) points.begin(burst);
    });
  }

  compute(sweeps: readonly Sweep[], buffers: readonly number[], step: number): Promise<void> {
    const { slots, layout } = this.memory;
    const atStart = [...buffers];
    return this.services.driver.queue.inOrder(async () => {
      const launches = remember(this.launches, sweeps, () =>
        launchesOf(sweeps, this.kernels, slots.banks, layout.order),
      );
      for (const launch of launches) {
        await this.launch(launch, (slot) => atStart[launch.sweep.slots[slot]], step + launch.sweep.step);
      }
    });
  }

  read(parts: readonly Part[], into: Uint8Array, atRest?: boolean): Promise<void> {
    return this.services.transfers.read(this.memory.slots, parts, into, atRest);
  }

  write(parts: readonly Part[], from: Uint8Array, atRest?: boolean): Promise<void> {
    return this.services.transfers.write(this.memory.slots, parts, from, atRest);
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

  private async launch(
    { sweep, fusion, covers }: Launch<B>,
    bufferOf: (slot: number) => number,
    step: number,
  ) {
    const { program, driver } = this.services;
    const { slots } = this.memory;
    const pass = program.passes[sweep.pass];
    if (pass.kind !== 'kernel') {
      await driver.queue.room();
      for (const points of this.points)
        if (points.set.kind === pass.kind) points.sweep(sweep.boxes, bufferOf, step);
      return;
    }
    const twins = fusion?.written.map((_, twin) => program.slots.length + twin) ?? [];
    const uniforms = fusion ? undefined : this.kernels.passes[sweep.pass]!.uniforms;
    for (const [index, cover] of covers.entries()) {
      const { kernel, bank, box } = cover;
      await driver.queue.room();
      if (uniforms && bank !== covers[index - 1]?.bank) {
        const job = this.jobOf(uniforms, cover, step);
        uniforms.dispatch({ buffers: [this.memory.sideBuffers[bank]], job, groups: [1], work: 1 });
      }
      this.dispatch(pass, cover, [...kernel.slots.map(bufferOf), ...twins], step);
      for (const { slot } of pass.stores) slots.share(bank, bufferOf(slot), box);
    }
    fusion?.written.forEach((slot, twin) => slots.exchange(twins[twin], bufferOf(slot)));
  }

  private dispatch(pass: KernelPass, cover: Cover<B>, buffers: readonly number[], step: number): void {
    const { kernel, bank, groups, boxWords } = cover;
    const { slots, starts, sideBuffers, layout } = this.memory;
    kernel.dispatch({
      buffers: [
        ...(layout.pooled ? [0] : buffers).map((buffer) => slots.cells(bank, buffer).buffer),
        ...kernel.inputs.bindings.map(() => sideBuffers[bank]),
        ...this.reductions.buffersFor(pass),
      ],
      job: [
        ...this.jobOf(kernel, cover, step),
        ...(layout.pooled ? buffers.map((buffer) => starts[buffer]) : boxWords),
      ],
      groups,
      work: product(groups) * kernel.workPerGroup,
    });
    this.reductions.finish(pass, product(groups));
  }

  /** The words of the box and of the inputs, with which every sweep's job starts. */
  private jobOf({ inputs }: CompiledKernel<B>, { bank, box }: Cover<B>, step: number): number[] {
    const { slots, sides } = this.memory;
    const firstEntries = inputs.sides.map((side) => {
      const { scales } = this.services.program.sides[side];
      const entry = scales.map((scale, axis) => sideIndex(scale, box.low[axis], 0));
      return sides[side].address(bank, 0, entry);
    });
    const first = slots.address(bank, 0, box.low);
    return [
      step,
      first,
      ...box.low,
      ...shapeOf(box),
      ...paramWords(inputs.params, this.params),
      ...firstEntries,
    ];
  }
}
