import { refusePlan } from '../../../plan/check.js';
import type { Plan } from '../../../plan/plan.js';
import { assignmentsOf } from '../../../plan/assignments.js';
import { sizesInProportion } from '../../../halo/tiling.js';
import type { Program } from '../../../stencil/program.js';
import { allInOrder } from '../../../system/promises.js';
import type { FileRange } from '../../resilience/checkpoint/checksum.js';
import type { InjectedFaults } from '../../workers/injected-faults.js';
import type { RankWorkers, LocalWorkers, WorkerRef } from '../../workers/local-workers.js';
import type { DeviceInfo } from '../../devices.js';
import type { Communicator, Ranks } from '../ranks.js';
import type { Setup } from '../../setup.js';
import { release } from '../pool.js';
import { failureOf } from '../../workers/protocol.js';
import { Calls } from './calls.js';
import { clockOrigin, Duties } from './duties.js';
import { endFailedStart, leaveOnExit } from './leaving.js';
import { type Note, Post } from './post.js';
import { shareOut } from './share-out.js';
import { type Shim, startMpi } from './shim.js';

type Duty = keyof Duties;

/** For each device of a plan that gives their ranks, its name. */
function namesOnRanks({ devices = [], ranks }: Plan, size: number): string[] {
  const names = [devices].flat();
  if (names.length !== ranks!.length || names.includes('gpu') || ranks!.some((rank) => rank >= size)) {
    const wanted = `a rank from 0 to ${size - 1} for each of plan.devices, with GPUs named singly as 'gpu:N'. Or start as many ranks as the plan was made for`;
    refusePlan('ranks', ranks, wanted);
  }
  return names;
}

/** The ranks of an MPI job. */
class World implements Ranks {
  private readonly crews = new Map<number, LocalWorkers>();
  private readonly post: Post;
  private readonly calls: Calls;
  private readonly duties: Duties;
  private teams = 0;

  constructor(shim: Shim) {
    this.post = new Post(shim, {
      note: (note, from) => this.take(note, from),
      packet: (group, packet) =>
        this.crews.has(group) ? this.crews.get(group)!.deliver(packet) : release(packet.payload),
    });
    this.calls = new Calls(this.post);
    this.duties = new Duties(this.post, this.crews);
    leaveOnExit(shim, this.post, () => this.calls.untold);
  }

  converse(): Communicator {
    return this.calls.converse();
  }

  async findDevices(program: Program, plan: Plan): Promise<DeviceInfo[]> {
    const names = plan.ranks && namesOnRanks(plan, this.post.size);
    const withGpus = !plan.devices || [plan.devices].flat().includes('gpu');
    const everyRank = Array.from({ length: this.post.size }, (_, rank) => rank);
    const resources = await Promise.all(everyRank.map((rank) => this.ask(rank, 'resources', withGpus)));
    const lists = await allInOrder(
      shareOut(resources).map(async (allotment, rank) => {
        const devices = names?.filter((_, place) => plan.ranks![place] === rank) ?? plan.devices;
        if (devices?.length === 0) return [];
        const found = await this.ask(rank, 'devices', { program, plan: { ...plan, devices }, allotment });
        return found.map((device) => ({ ...device, rank, host: resources[rank].host }));
      }),
    );
    return plan.ranks?.map((rank) => lists[rank].shift()!) ?? lists.flat();
  }

  async checksums(ranges: readonly FileRange[]): Promise<string[]> {
    const left = [...ranges];
    const counts = sizesInProportion(
      left.length,
      Array<number>(Math.min(left.length, this.post.size)).fill(1),
    );
    return (
      await allInOrder(counts.map((count, rank) => this.ask(rank, 'checksums', left.splice(0, count))))
    ).flat();
  }

  hire(setup: Setup, faults: InjectedFaults): RankWorkers[] {
    const group = this.teams++;
    const seated = assignmentsOf(setup.plan).map(({ device }, worker) => ({
      worker,
      device: setup.devices[device],
    }));
    return [...new Set(setup.devices.map(({ rank }) => rank!))].map((rank) => {
      const ready = this.ask(rank, 'hire', { group, setup, faults });
      const teammate = ({ worker, device }: (typeof seated)[number]): [number, WorkerRef] => [
        worker,
        {
          device,
          ask: (method, argument) =>
            this.ask(rank, 'ask', { group, worker, method, argument, origin: clockOrigin() }) as never,
        },
      ];
      return {
        ready,
        handles: new Map(seated.filter(({ device }) => device.rank === rank).map(teammate)),
        // A rank that has left has no workers to stop.
        close: () => this.ask(rank, 'dismiss', group).catch(() => undefined),
      };
    });
  }

  private async ask<D extends Duty>(
    rank: number,
    duty: D,
    argument: Parameters<Duties[D]>[0],
  ): Promise<Awaited<ReturnType<Duties[D]>>> {
    return (await (rank === 0
      ? this.perform(duty, argument)
      : this.calls.request(rank, duty, argument))) as never;
  }

  private async perform(duty: Duty, argument: unknown): Promise<unknown> {
    try {
      return await this.duties[duty](argument as never);
    } finally {
      // The other ranks finish theirs at about the same time.
      this.post.wire.wake();
    }
  }

  private take(note: Note, from: number): void {
    if (note.kind === 'request') {
      void this.perform(note.duty as Duty, note.argument)
        .then(
          (answer) => ({ answer }),
          (error) => ({ failure: failureOf(error) }),
        )
        .then((result) => this.post.send([from], { kind: 'reply', id: note.id, ...result }));
      return;
    }
    this.calls.take(note, from);
    // Workers that wait for rank 0's would keep this process alive for ever.
    if (note.kind === 'left' && from === 0)
      for (const group of this.crews.keys()) void this.duties.dismiss(group);
  }
}

export async function joinWorld(): Promise<Ranks> {
  return new World(await startMpi().catch(endFailedStart));
}
