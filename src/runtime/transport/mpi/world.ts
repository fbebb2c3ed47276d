import { namesEveryCard } from '../../../device/names.js';
import { refusePlan } from '../../../plan/check.js';
import type { Plan } from '../../../plan/plan.js';
import { assignmentsOf } from '../../../plan/assignments.js';
import { sizesInProportion } from '../../../halo/tiling.js';
import type { Program } from '../../../stencil/program.js';
import { allInOrder } from '../../../system/promises.js';
import { warn } from '../../../system/warnings.js';
import type { FileRange } from '../../resilience/checkpoint/checksum.js';
import type { InjectedFaults } from '../../workers/injected-faults.js';
import type { RankWorkers, WorkerRef } from '../../workers/local-workers.js';
import type { DeviceInfo } from '../../devices.js';
import type { Communicator } from '../communicator.js';
import { newGroupId } from '../endpoint.js';
import type { RankSet } from '../rank-set.js';
import type { Setup } from '../../setup.js';
import { failureOf } from '../../workers/protocol.js';
import { Calls } from './calls.js';
import { endFailedStart, leaveOnExit } from './exit.js';
import { clockOrigin, RankService } from './rank-service.js';
import { type ControlMessage, RelayProcess } from './relay-process.js';
import { shareOut } from './share-out.js';

type Method = keyof RankService;

/** For each device of a plan that gives their ranks, its name. */
function namesOnRanks({ devices = [], ranks }: Plan, size: number): string[] {
  const names = [devices].flat();
  if (names.length !== ranks!.length || names.some(namesEveryCard) || ranks!.some((rank) => rank >= size)) {
    const wanted = `a rank from 0 to ${size - 1} for each of plan.devices, with GPUs named singly as 'gpu:N'. Or start as many ranks as the plan was made for`;
    refusePlan('ranks', ranks, wanted);
  }
  return names;
}

/** The ranks of an MPI job. */
class World implements RankSet {
  private readonly calls: Calls;
  private readonly service: RankService;

  constructor(private readonly relay: RelayProcess) {
    this.calls = new Calls(relay);
    this.service = new RankService(relay);
    leaveOnExit(relay, this.calls);
    relay.listen((message, from) => this.take(message, from));
  }

  newCommunicator(): Communicator {
    return this.calls.newCommunicator();
  }

  async findDevices(program: Program, plan: Plan): Promise<DeviceInfo[]> {
    const names = plan.ranks && namesOnRanks(plan, this.relay.size);
    const withGpus = !plan.devices || [plan.devices].flat().some(namesEveryCard);
    const everyRank = Array.from({ length: this.relay.size }, (_, rank) => rank);
    const resources = await Promise.all(everyRank.map((rank) => this.ask(rank, 'resources', withGpus)));
    const lists = await allInOrder(
      shareOut(resources).map(async (allotment, rank) => {
        const devices = names?.filter((_, index) => plan.ranks![index] === rank) ?? plan.devices;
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
      Array<number>(Math.min(left.length, this.relay.size)).fill(1),
    );
    return (
      await allInOrder(counts.map((count, rank) => this.ask(rank, 'checksums', left.splice(0, count))))
    ).flat();
  }

  startWorkers(setup: Setup, faults: InjectedFaults): RankWorkers[] {
    const group = newGroupId();
    const ranks = assignmentsOf(setup.plan).map(({ device }) => setup.devices[device].rank!);
    const handles = ranks.map((rank, worker): [number, WorkerRef] => {
      const ask: WorkerRef['ask'] = (method, argument) =>
        this.ask(rank, 'ask', { group, worker, method, argument, origin: clockOrigin() }) as never;
      return [worker, { ask }];
    });
    return [...new Set(ranks)].map((rank) => ({
      ready: this.ask(rank, 'startWorkers', { group, setup, faults }),
      handles: new Map(handles.filter(([worker]) => ranks[worker] === rank)),
      // A rank that has left has no workers to stop.
      close: () => this.ask(rank, 'closeWorkers', group).catch(() => undefined),
    }));
  }

  private async ask<M extends Method>(
    rank: number,
    method: M,
    argument: Parameters<RankService[M]>[0],
  ): Promise<Awaited<ReturnType<RankService[M]>>> {
    if (rank > 0) return (await this.calls.request(rank, method, argument)) as never;
    // The other ranks finish theirs at about the same time.
    return (await this.perform(method, argument).finally(() => this.relay.wake())) as never;
  }

  private async perform(method: Method, argument: unknown): Promise<unknown> {
    return this.service[method](argument as never);
  }

  private take(message: ControlMessage, from: number): void {
    if (message.kind === 'request') {
      void this.perform(message.method as Method, message.argument)
        .then(
          (answer) => ({ answer }),
          (error) => ({ failure: failureOf(error) }),
        )
        .then((result) => this.relay.send([from], { kind: 'reply', id: message.id, ...result }));
      return;
    }
    this.calls.take(message, from);
    // Workers that wait for rank 0's would keep this process alive for ever.
    if (message.kind === 'left' && from === 0) this.service.closeAllWorkers();
  }
}

export async function joinWorld(): Promise<RankSet> {
  const relay = new RelayProcess();
  const { rank, allowsThreads } = await relay.started.catch(endFailedStart);
  if (rank === 0 && !allowsThreads) {
    warn(
      {},
      'This MPI granted only MPI_THREAD_SINGLE, and a Node process has other threads, though they never call MPI. ' +
        'If the job crashes or hangs, use an MPI that was built with MPI_THREAD_FUNNELED.',
    );
  }
  return new World(relay);
}
