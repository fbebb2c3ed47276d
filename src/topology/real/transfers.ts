import type { InjectedFaults } from '../../runtime/workers/injected-faults.js';
import type { DeviceInfo } from '../../device/backend.js';
import { setUpOn } from '../../runtime/setup.js';
import { WorkerGroup } from '../../runtime/workers/group.js';
import { compile } from '../../stencil/compile.js';
import type { Program } from '../../stencil/program.js';
import { stencil } from '../../stencil/stencil.js';
import { now } from '../../system/clock.js';
import { volume } from '../../volume/volume.js';
import type { Transfer } from '../machine.js';
import { LARGE_MESSAGE } from '../probe/sampling.js';

/** Milliseconds for an order to reach some workers, so that they start together. */
const noticeFor = (workers: number): number => (workers > 1 ? 1.5 + workers / 4 : 0);

/** A line of cells that gives each device a tile as long as the largest message. */
export function probeProgram(devices: number): Program {
  const line = volume({ shape: [(devices * LARGE_MESSAGE) / 4], fields: { u: 'f32' }, boundary: 'edge' });
  return compile(stencil(line).apply(({ u }) => ({ u: u(0) + 1 })));
}

/** A worker on each device, for timing transfers. */
export class TransferTimer {
  private readonly warmed = new Set<string>();

  private constructor(private readonly group: WorkerGroup) {}

  static async open(devices: readonly DeviceInfo[], faults: InjectedFaults): Promise<TransferTimer> {
    const setup = await setUpOn(
      probeProgram(devices.length),
      { tiles: [devices.length], threads: 1, haloDepth: 1 },
      devices,
    );
    const group = await WorkerGroup.open(setup, faults);
    // Memory that was never written is read from one page of zeros, faster than any halo.
    await group
      .burst({ rounds: [{ kind: 'steps', steps: 1, end: 'fields' }], params: [] })
      .catch(async (error) => {
        await group.close();
        throw error;
      });
    return new TransferTimer(group);
  }

  async time(transfers: readonly Transfer[]): Promise<number[]> {
    // The first message of a size also allocates its buffers.
    const keys = transfers.map(({ from, to, bytes }) => `${from} ${to} ${Math.ceil(Math.log2(bytes))}`);
    if (keys.some((key) => !this.warmed.has(key))) await this.run(transfers);
    for (const key of keys) this.warmed.add(key);
    return this.run(transfers);
  }

  close(): Promise<void> {
    return this.group.close();
  }

  private async run(transfers: readonly Transfer[]): Promise<number[]> {
    const workers = new Set(transfers.flatMap(({ from, to }) => [from ?? [], to ?? []].flat()));
    const order = { transfers, at: now() + noticeFor(workers.size) };
    const answers = await Promise.all(
      [...workers].map((worker) => this.group.handles[worker].ask('probe', order)),
    );
    return transfers.map((_, index) => Math.max(...answers.map((seconds) => seconds[index])));
  }
}
