// The global of this name is a getter, which costs as much as the call.
import { performance } from 'node:perf_hooks';
import { setImmediate } from 'node:timers/promises';
import type { Header } from '../../codegen/cpu/header.js';
import type { CellLayout } from '../../codegen/cpu/layout.js';
import type { Sweep } from '../../halo/tasks.js';
import type { Program } from '../../stencil/program.js';
import { remember } from '../../system/memo.js';
import { type Box, boxOf, encloses } from '../../volume/box.js';
import { bytesPerCell, viewAs } from '../../volume/field-type.js';
import { dot } from '../../volume/grid.js';
import type { Burst, DeviceTile, TileResults, Part, TileSpec } from '../device.js';
import { HostBuffers, moved } from '../host-buffers.js';
import { wordsOf, writeAddress } from './arena.js';
import { sharedCacheBytes } from './caches.js';
import type { CpuKernel } from './kernel.js';
import type { OperatingSystem } from './operating-system.js';
import { TilePoints } from './points.js';
import { sharedWavesOf, type SharingSettings } from './regions.js';
import { TileSide } from './sides.js';
import type { CompiledProgram, CpuTarget, WaveRunner } from './target.js';
import { mapTile } from './tile-memory.js';
import { Totals } from './totals.js';
import { type EncodedWave, encodeWave } from './wave-words.js';

/**
 * Messages only move while the event loop turns, so a long compute task lets it. All its threads have to pause for
 * that, so it does so less often when they are many, or when the tile has no neighbour.
 */
const [SLICE_MS_PER_THREAD, MAX_SLICE_MS] = [1, 25];

/** A tile of this many times the cache's size finds next to nothing of the last wave there. */
const CACHE_MARGIN = 3;

/** What all the tiles of a device have in common. */
export interface TileSetting {
  readonly program: Program;
  readonly layout: CellLayout;
  readonly header: Header;
  readonly compiled: CompiledProgram;
  readonly kernel: CpuKernel;
  readonly threads: number;
  readonly target: CpuTarget;
  readonly system: OperatingSystem;
}

/** Allocates a tile's memory, and fills in the parts that never change. */
function allocateTile(setting: TileSetting, { storage, sides: kept }: TileSpec) {
  const { program, layout, header, kernel, threads } = setting;
  const { arena, buffers, corner, cells, maxStrips, ...map } = mapTile(program, layout, storage, threads);
  const [sources, receivers] = [program.injected, program.recorded].map(
    (points) => new TilePoints(points, { program, layout, storage, steps: kernel.blockSteps }, arena),
  );
  const sides = program.sides.map(
    (side, index) => new TileSide(side, layout, header.sides[index], storage, kept?.[index], arena),
  );

  const memory = setting.target.slabs.allocate(arena.bytes, setting.system);
  const { buffer, byteOffset } = memory.bytes;
  const origin = -dot(corner, layout.strides);
  const grids = program.slots.map((type, slot) => {
    return {
      data: viewAs(type, buffer, byteOffset + buffers[slot], cells),
      origin,
      strides: layout.strides,
    };
  });
  const addresses = program.slots.map(
    (type, slot) => memory.address + buffers[slot] + origin * bytesPerCell(type),
  );
  const totals = new Totals(program, new Float64Array(buffer, byteOffset + map.totals, map.totalsLength));

  writeAddress(wordsOf(memory.bytes), header.totals, memory.address + map.totals);
  program.tables.forEach(({ type, values }, index) =>
    viewAs(type, buffer, byteOffset + header.tables[index], values.length).set(values),
  );
  sources.install(memory, header.inject);
  receivers.install(memory, header.record);
  for (const side of sides) side.install(memory);
  return { memory, grids, addresses, totals, sources, receivers, sides, maxStrips };
}

const NO_VALUES = new Float64Array();

export class CpuTile extends HostBuffers implements DeviceTile {
  private readonly parts: ReturnType<typeof allocateTile>;
  private readonly words: Int32Array;
  private readonly realParams: Float64Array;
  private readonly sharing: SharingSettings;
  private readonly runWave: WaveRunner;
  private readonly sliceMs: number;
  private readonly waves = new WeakMap<readonly Sweep[], EncodedWave[]>();
  private burst: Burst = { firstStep: 0, steps: 0, params: [], amounts: NO_VALUES };
  private records: Float64Array = NO_VALUES;
  /** No wave of the burst has recorded in the rows from here on. */
  private recordedRows = 0;
  private isDestroyed = false;

  constructor(
    private readonly setting: TileSetting,
    spec: TileSpec,
    private readonly onDestroyed: () => void,
  ) {
    const { program, layout, header, kernel, threads } = setting;
    const parts = allocateTile(setting, spec);
    const { memory, grids, sources, receivers, maxStrips } = parts;
    super(grids, program.slots);
    // Filling takes the page faults now, and on this thread's NUMA node.
    if (!spec.scratch) for (const { data } of grids) data.fill(0);
    this.parts = parts;
    this.words = wordsOf(memory.bytes);
    this.realParams = new Float64Array(
      memory.bytes.buffer,
      memory.bytes.byteOffset + header.realParams,
      program.params.length,
    );
    this.sharing = {
      program,
      layout,
      threads,
      maxStrips,
      block: kernel.block,
      blockSteps: Math.min(sources.steps, receivers.steps),
    };
    this.runWave = setting.compiled(memory, header.wave, threads);
    const isAlone = encloses(spec.storage, boxOf(program.shape));
    this.sliceMs = isAlone ? MAX_SLICE_MS : Math.min(MAX_SLICE_MS, 1 + SLICE_MS_PER_THREAD * threads);
  }

  begin(burst: Burst): void {
    const { program, header } = this.setting;
    const { params, steps } = burst;
    for (let param = 0; param < params.length; param++)
      this.words[header.intParams / 4 + param] = this.realParams[param] = params[param];
    this.burst = burst;
    const { length } = program.recorded;
    this.records = length === 0 ? NO_VALUES : (burst.records ?? new Float64Array(steps * length));
    this.recordedRows = 0;
    this.parts.totals.clear();
  }

  async compute(sweeps: readonly Sweep[], buffers: readonly number[], step: number): Promise<void> {
    const { words } = this;
    const { header } = this.setting;
    const { addresses, totals, sources, receivers } = this.parts;
    this.checkAlive();
    words[header.step / 4] = step;
    for (let slot = 0; slot < buffers.length; slot++)
      writeAddress(words, header.buffers + 8 * slot, addresses[buffers[slot]]);
    const waves = remember(this.waves, sweeps, () => this.prepare(sweeps));
    let pauseAt = performance.now() + this.sliceMs;
    for (const wave of waves) {
      const row = step + wave.firstStep - this.burst.firstStep;
      words.set(wave.words, header.wave / 4);
      if (wave.folds) totals.prepare(wave.regionCount);
      if (wave.injects) sources.gather(this.burst.amounts, row, wave.steps);
      for (let left; (left = pauseAt - performance.now()) <= 0 || !this.runWave(left);) {
        await setImmediate();
        this.checkAlive();
        pauseAt = performance.now() + this.sliceMs;
      }
      if (!wave.records) continue;
      receivers.scatter(this.records, row, wave.steps, row >= this.recordedRows);
      this.recordedRows = Math.max(this.recordedRows, row + wave.steps);
    }
  }

  async writeSide(side: number, box: Box, from: Uint8Array): Promise<void> {
    this.parts.sides[side].write(box, from);
  }

  copySide(side: number, box: Box, from: DeviceTile, part: Part): void {
    const { grids, memory } = (from as CpuTile).parts;
    const cells = moved(grids[part.buffer], part.box, box);
    const target = this.parts.sides[side];
    const isReachable = this.setting.target.sharesAddresses || memory.slab === this.parts.memory.slab;
    if (!isReachable || !target.alias(box, cells, memory)) target.copy(box, cells);
  }

  async results(): Promise<TileResults> {
    const { values, sums } = this.parts.totals.results();
    return { values, sums, records: this.records };
  }

  destroy(): void {
    if (this.isDestroyed) return;
    this.isDestroyed = true;
    this.parts.memory.free();
    this.onDestroyed();
  }

  private prepare(sweeps: readonly Sweep[]): EncodedWave[] {
    const { program, threads } = this.setting;
    const bufferBytes = this.grids.reduce((sum, { data }) => sum + data.byteLength, 0);
    const outgrowsCache = bufferBytes > CACHE_MARGIN * sharedCacheBytes(threads);
    return sharedWavesOf(this.sharing, sweeps).map((wave) => encodeWave(program, wave, outgrowsCache));
  }

  /** Its memory may be another tile's by now. */
  private checkAlive(): void {
    if (this.isDestroyed) throw new Error('A tile was destroyed while it had work to do.');
  }
}
