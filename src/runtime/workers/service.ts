import type { Burst, Device, Findings } from '../../device/device.js';
import type { Halos } from '../../halo/halos.js';
import type { CompletePlan } from '../../plan/plan.js';
import type { Strategy } from '../../halo/strategy.js';
import { Scheduler } from '../../halo/scheduler.js';
import { workerOfTiles, assignmentsOf, tilesOfDevice } from '../../plan/assignments.js';
import type { Round } from '../../halo/tasks.js';
import { remember } from '../../system/memo.js';
import { type Box, cellsIn } from '../../volume/box.js';
import { aligned, bytesPerCell } from '../../volume/field-type.js';
import { type InjectedFaults, slowed } from './injected-faults.js';
import { halosOf, type Setup } from '../setup.js';
import { linkByRelay, Mailbox } from '../transport/link.js';
import { linkToSelf } from '../transport/shared-memory.js';
import { type Peers, Switchboard } from '../transport/switchboard.js';
import { Executor } from './executor.js';
import type { FieldFile } from './files.js';
import { probe, type ProbeOrder } from './probe.js';
import { handOver } from './handover.js';
import type { WorkerState } from './state.js';
import { type Span, Timeline, type Times } from './timeline.js';

export interface Opening extends Peers {
  readonly setup: Setup;
  readonly faults: InjectedFaults;
}

export interface BurstOrder extends Burst {
  readonly rounds: readonly Round[];
  readonly strategy: Strategy;
  readonly tracing: boolean;
}

export interface WorkerReport extends Times {
  /** For each of the worker's tiles. */
  readonly findings: Findings[];
  readonly bytesSent: number;
  readonly spans: Span[];
}

interface Cells {
  readonly tile: number;
  readonly field: number;
  readonly box: Box;
}

async function openDevice({ program, plan, devices }: Setup, place: number): Promise<Device> {
  const device = devices[place];
  if (device.kind === 'gpu')
    return (await import('../../device/webgpu/device.js')).openGpuDevice(
      program,
      device.adapter,
      plan.kernels[place],
    );
  const [{ openCpuDevice }, backend] = await Promise.all([
    import('../../device/cpu/device.js'),
    device.name === 'cpu:native'
      ? import('../../device/native/backend.js').then(({ nativeBackend }) => nativeBackend)
      : import('../../device/wasm/backend.js').then(({ wasmBackend }) => wasmBackend),
  ]);
  return openCpuDevice(program, backend, plan.kernels[place]);
}

async function makeTiles(
  { worker, device, tiles }: WorkerState,
  halos: Halos,
  plan: CompletePlan,
): Promise<void> {
  const own = assignmentsOf(plan)[worker];
  const capacity = halos.capacity(tilesOfDevice(plan, own.device));
  for (const tile of own.tiles)
    tiles.set(tile, await device.createTile({ storage: halos.storage(tile), capacity }));
}

/** What the caller can ask of a worker: each method is a request. `open` comes first, then `connect`. */
export class Service {
  private opening!: Opening;
  private state!: WorkerState;
  private halos!: Halos;
  private switchboard!: Switchboard;
  private readonly schedulers = new Map<string, Scheduler>();

  async open(opening: Opening): Promise<void> {
    const { setup, worker, faults } = (this.opening = opening);
    const workers = assignmentsOf(setup.plan);
    const bare = await openDevice(setup, workers[worker].device);
    const device = setup.devices[workers[worker].device].streams
      ? (await import('../../device/streamed/device.js')).streamedThrough(bare, setup.program)
      : bare;
    this.halos = halosOf(setup);
    this.state = {
      program: setup.program,
      worker,
      device,
      tiles: new Map(),
      workerOfTile: workerOfTiles(workers),
      links: new Map(),
      mailbox: new Mailbox(),
      buffers: [...setup.program.slots.keys()],
      slowdown: faults.slowdown?.[workers[worker].device] ?? 1,
    };
    await makeTiles(this.state, this.halos, setup.plan);
    this.switchboard = new Switchboard(opening, this.state.mailbox);
    await this.switchboard.listen();
  }

  /** Links up with the other workers, once all are open. */
  async connect(): Promise<void> {
    const { setup, worker, faults } = this.opening;
    const { links, mailbox } = this.state;
    await this.switchboard.connect();
    const direct = this.switchboard.links;
    const workers = assignmentsOf(setup.plan);
    for (const peer of workers.keys()) {
      const link = direct.get(peer) ?? linkByRelay(direct.get(workers.length)!, peer);
      links.set(peer, faults.link ? slowed(link, faults.link) : link);
    }
    links.set(worker, linkToSelf(mailbox));
  }

  async burst({ rounds, strategy, tracing, ...burst }: BurstOrder): Promise<WorkerReport> {
    const { tiles } = this.state;
    const graphs = remember(
      this.schedulers,
      JSON.stringify(strategy),
      () => new Scheduler(this.halos, strategy),
    ).graphs(rounds);
    const timeline = new Timeline(tracing);
    for (const tile of tiles.values()) tile.begin(burst);
    await new Executor(this.state, timeline).run(graphs, burst.firstStep);
    const { computeSeconds, transferSeconds, bytesSent, spans } = timeline;
    return {
      findings: await Promise.all([...tiles.values()].map((tile) => tile.findings())),
      computeSeconds,
      transferSeconds,
      bytesSent,
      spans,
    };
  }

  /** Takes on a plan that differs only in its tile sizes, and gives the bytes sent. */
  recut(plan: CompletePlan): Promise<number> {
    const { state, halos: before } = this;
    this.halos = halosOf({ program: state.program, plan });
    this.schedulers.clear();
    return handOver(state, before.tiling, this.halos.tiling, () => makeTiles(state, this.halos, plan));
  }

  /** Shows that the worker's event loop still turns. */
  async pulse(): Promise<void> {}

  probe(order: ProbeOrder): Promise<number[]> {
    return probe(this.state, this.halos.tiling.boxes[this.state.worker], order);
  }

  async load(file: FieldFile): Promise<void> {
    await (await import('./files.js')).loadOwnCells(this.state, this.halos.tiling, file);
  }

  async save(file: FieldFile): Promise<void> {
    await (await import('./files.js')).saveOwnCells(this.state, this.halos.tiling, file);
  }

  /** A thread is given shared memory to read into. A process has to send its own. */
  async read({ tile, field, box, into }: Cells & { into?: Uint8Array }): Promise<Uint8Array> {
    const { tiles, buffers, program } = this.state;
    const bytes = into ?? new Uint8Array(cellsIn(box) * bytesPerCell(program.slots[field]));
    await tiles.get(tile)!.read([{ buffer: buffers[field], box }], bytes);
    return bytes;
  }

  async write({ tile, field, box, bytes }: Cells & { bytes: Uint8Array }): Promise<void> {
    const { tiles, buffers } = this.state;
    await tiles.get(tile)!.write([{ buffer: buffers[field], box }], aligned(bytes));
  }
}
