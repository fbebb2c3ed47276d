import type { Device } from '../../device/device.js';
import { kernelRulesOf, openDevice } from '../../device/registry.js';
import { tileGrids } from '../../halo/grids.js';
import { assignmentsOf } from '../../plan/assignments.js';
import type { CompletePlan } from '../../plan/plan.js';
import { gridsOf, type Program, type SmallStage } from '../../stencil/program.js';
import { SmallFields } from '../../stencil/solver/small-fields.js';
import type { FieldArray } from '../../volume/field-type.js';
import type { StoredField } from '../fields/catalogue.js';
import type { Setup } from '../setup.js';
import type { Peers } from '../transport/peers.js';
import { handOver } from './handover.js';
import { type InjectedFaults, withFaults } from './injected-faults.js';
import { ResidentGrid } from './resident-grid.js';

/** A worker's device, set up for each of a program's grids. The plan's kernel settings are the outermost grid's. */
async function openDevices({ program, plan, devices }: Setup, worker: number): Promise<Device[]> {
  const { device: index, threads } = assignmentsOf(plan)[worker];
  const info = devices[index];
  const bare = await openDevice(program, info, plan.kernels[index], threads);
  const first = info.streams
    ? (await import('../../device/streamed/device.js')).streamedThrough(bare, program, info.residentTiles)
    : bare;
  const opened = [first];
  for (const grid of gridsOf(program).slice(1)) {
    opened.push(await first.forProgram(grid, (await kernelRulesOf(info)).complete(grid, {})));
  }
  return opened;
}

function countNonFinite(cells: FieldArray): number {
  let count = 0;
  for (let index = 0; index < cells.length; index++) if (!Number.isFinite(cells[index])) count++;
  return count;
}

/** All the fields that one worker owns: its tiles of each grid, and its copy of the small fields. */
export class ResidentData {
  readonly small: SmallFields;
  /** Each counts up whenever its small field may have changed. */
  readonly smallVersions: number[];
  grids: readonly ResidentGrid[];
  private params: { own: readonly number[]; all: readonly number[] } | undefined;

  private constructor(
    readonly program: Program,
    plan: CompletePlan,
    private readonly devices: readonly Device[],
    private readonly worker: number,
  ) {
    this.small = new SmallFields(program);
    this.smallVersions = program.smallFields.map(() => 0);
    this.grids = this.gridsUnder(plan);
  }

  static async open(setup: Setup, worker: number, faults: InjectedFaults): Promise<ResidentData> {
    const { device: index } = assignmentsOf(setup.plan)[worker];
    const devices = (await openDevices(setup, worker)).map((device) => withFaults(device, faults, index));
    const data = new ResidentData(setup.program, setup.plan, devices, worker);
    for (const grid of data.grids) await grid.createTiles();
    return data;
  }

  /** About what its tiles take. */
  get bytes(): number {
    const sizes = this.grids.flatMap(({ tiles, halos }) =>
      [...tiles.keys()].map((tile) => halos.bytes(tile)),
    );
    return sizes.reduce((sum, bytes) => sum + bytes, 0);
  }

  /** What kernels are given: the stencil's own params, then the scalars. It is the same array until either changes. */
  paramsWith(own: readonly number[]): readonly number[] {
    if (this.params?.own !== own) this.params = { own, all: this.small.params(own) };
    return this.params.all;
  }

  noteChanged(small: number): void {
    this.smallVersions[small]++;
    this.params = undefined;
  }

  runSmallStage(stage: SmallStage, step: number, params: readonly number[]): void {
    this.small.run(stage, step, params);
    for (const { slot } of stage.pass.stores) this.noteChanged(slot);
  }

  /** Takes on a plan that differs only in its tile sizes, and gives the bytes sent. */
  async recut(plan: CompletePlan, peers: Peers): Promise<number> {
    const before = this.grids;
    this.grids = this.gridsUnder(plan);
    let bytesSent = 0;
    for (const [grid, after] of this.grids.entries()) bytesSent += await handOver(before[grid], after, peers);
    return bytesSent;
  }

  /** The first worker speaks for small fields. */
  async countNonFinite({ isSmall, grid, parts }: StoredField): Promise<number> {
    let count = 0;
    for (const part of parts) {
      if (!isSmall)
        for await (const { cells } of this.grids[grid].ownCells(part)) count += countNonFinite(cells);
      else if (this.worker === 0) count += countNonFinite(this.small.arrays[part]);
    }
    return count;
  }

  /** Resolves when the device has done all its work. */
  async idle(): Promise<void> {
    for (const device of this.devices) await device.idle();
  }

  async close(): Promise<void> {
    for (const grid of this.grids) grid.destroyTiles();
    await this.devices[0].close();
  }

  private gridsUnder(plan: CompletePlan): ResidentGrid[] {
    const assignments = assignmentsOf(plan);
    return tileGrids(this.program, plan.tileSizes, plan.haloDepth).map(
      (tiled, grid) => new ResidentGrid(tiled, this.devices[grid], assignments, this.worker),
    );
  }
}
