import type { CompletePlan } from '../../plan/plan.js';
import type { Program } from '../../stencil/program.js';
import { type Box, cellsIn } from '../../volume/box.js';
import { aligned, bytesOf, bytesPerCell } from '../../volume/field-type.js';
import type { StoredField } from '../fields/catalogue.js';
import { type ProgramRunner, runnerFor } from '../programs/runner.js';
import type { Setup } from '../setup.js';
import type { Address } from '../transport/address.js';
import { Endpoint, type Membership } from '../transport/endpoint.js';
import type { Peers } from '../transport/peers.js';
import type { FieldFile } from './files.js';
import { IdleCollector } from './idle-collector.js';
import type { InjectedFaults } from './injected-faults.js';
import { pinWorker } from './pinning.js';
import { type ProbeOrder, timeTransfers } from './probe.js';
import { RecentPrograms } from './recent-programs.js';
import type { BurstOrder, UntilQuestion, WorkerReport } from './reports.js';
import { ResidentData } from './resident-data.js';

interface Opening {
  /** Without the program, if the worker still has it. */
  readonly setup: Omit<Setup, 'program'> & { readonly program?: Program };
  /** The same whenever the caller runs the same program. */
  readonly programId: string;
  readonly worker: number;
  readonly faults: InjectedFaults;
  /** Whether any worker of the group is in another process. */
  readonly acrossProcesses: boolean;
}

interface Cells {
  readonly grid: number;
  readonly tile: number;
  readonly field: number;
  readonly box: Box;
}

/** All that a worker holds for one group. */
interface GroupState {
  readonly data: ResidentData;
  readonly peers: Peers;
  runner: ProgramRunner;
}

/** What the caller can ask of a worker: each method is a request. For each group: `open`, `join`, any others, `close`. */
export class Service {
  private readonly endpoint = new Endpoint();
  private readonly programs = new RecentPrograms<Program>();
  private readonly collector = new IdleCollector();
  private opened: ResidentData | undefined;
  private joined: GroupState | undefined;

  /** Makes the worker's tiles, and says how the others can reach it. */
  async open({ setup: sent, programId, worker, faults, acrossProcesses }: Opening): Promise<Address> {
    const setup = { ...sent, program: this.programs.use(programId, sent.program!) };
    this.collector.noteBusy();
    await pinWorker(setup, worker);
    this.opened = await ResidentData.open(setup, worker, faults);
    return this.endpoint.address(acrossProcesses);
  }

  async join({ faults, ...membership }: Membership & { readonly faults: InjectedFaults }): Promise<void> {
    const [data, peers] = [this.opened!, this.endpoint.join(membership, faults.link)];
    this.joined = { data, peers, runner: runnerFor(data, peers) };
  }

  /** Frees the device, the tiles and the halos' memory. */
  async close(): Promise<void> {
    const bytes = this.opened?.bytes ?? 0;
    this.joined?.peers.leave();
    await this.opened?.close();
    [this.opened, this.joined] = [undefined, undefined];
    this.collector.noteIdle(bytes);
  }

  burst(order: BurstOrder): Promise<WorkerReport | UntilQuestion> {
    return this.joined!.runner.burst(order);
  }

  /** Goes on with a burst that ended in a question. */
  resume(hasConverged: boolean): Promise<WorkerReport | UntilQuestion> {
    return this.joined!.runner.resume!(hasConverged);
  }

  /** Takes on a plan that differs only in its tile sizes, and gives the bytes sent. */
  async recut(plan: CompletePlan): Promise<number> {
    const { data, peers } = this.joined!;
    const bytesSent = await data.recut(plan, peers);
    this.joined!.runner = runnerFor(data, peers);
    return bytesSent;
  }

  /** Shows that the worker's event loop still turns. */
  async pulse(): Promise<void> {}

  probe(order: ProbeOrder): Promise<number[]> {
    const { data, peers } = this.joined!;
    const [{ device, tiles, halos }] = data.grids;
    const [[number, tile]] = tiles;
    return timeTransfers({ device, tile, peers }, halos.tiling.boxes[number], order);
  }

  async load(file: FieldFile): Promise<void> {
    await (await import('./files.js')).loadOwnCells(this.opened!.grids[file.field.grid], file);
  }

  async save(file: FieldFile): Promise<void> {
    await (await import('./files.js')).saveOwnCells(this.opened!.grids[file.field.grid], file);
  }

  /** A thread is given shared memory to read into. A process has to send its own. */
  async read({ grid, tile, field, box, into }: Cells & { into?: Uint8Array }): Promise<Uint8Array> {
    const resident = this.opened!.grids[grid];
    const bytes = into ?? new Uint8Array(cellsIn(box) * bytesPerCell(resident.program.slots[field]));
    await resident.read(tile, field, box, bytes);
    return bytes;
  }

  write({ grid, tile, field, box, bytes }: Cells & { bytes: Uint8Array }): Promise<void> {
    return this.opened!.grids[grid].write(tile, field, box, aligned(bytes));
  }

  async readSmall(small: number): Promise<Uint8Array> {
    return bytesOf(this.opened!.small.arrays[small]);
  }

  async writeSmall({ small, bytes }: { small: number; bytes: Uint8Array }): Promise<void> {
    bytesOf(this.opened!.small.arrays[small]).set(bytes);
    this.opened!.noteChanged(small);
  }

  async countNonFinite(fields: readonly StoredField[]): Promise<number[]> {
    const counts: number[] = [];
    for (const field of fields) counts.push(await this.opened!.countNonFinite(field));
    return counts;
  }
}
