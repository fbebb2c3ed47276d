/**
 * The only process of a rank that calls MPI. Some networks abort a process that forks after `MPI_Init`, and this one
 * never does, so the rank itself is free to start compilers, GPU workers and whatever the user's program likes.
 * Halos pass through it in the workers' shared memory, with no copy.
 */
import { Socket } from 'node:net';
import { Mapping } from '../../../system/shared-memory.js';
import { STOP_SIGNALS } from '../../../system/stop-signals.js';
import { failureOf } from '../../workers/protocol.js';
import type { Address } from '../address.js';
import { Endpoint } from '../endpoint.js';
import { type Link, NO_PAYLOAD } from '../packet.js';
import { losesExitCodes } from './launcher.js';
import { frameOf, frameReader, PIPE_VARIABLE, type RelayCommand, type RelayEvent } from './relay-protocol.js';
import { type Shim, startMpi } from './shim.js';
import { Wire } from './wire.js';

/** The first number of a message's label. A packet's has its group, sender, receiver, tag and due time after that. */
const [CONTROL, PACKET] = [0, 1];
/** Time for the launcher to pass on the last of the rank's output. */
const OUTPUT_MS = 200;

const pipe = new Socket({ fd: Number(process.env[PIPE_VARIABLE]) }).on('error', () => undefined);
const tell = (event: RelayEvent): void => void pipe.write(frameOf(event));

/** If the rank ends without a word, so does this, and the launcher sees that MPI was not finalized. */
let onRankGone = (): void => void process.kill(process.pid, 'SIGKILL');
pipe.on('close', () => onRankGone());

let wasSignalled = false;
for (const signal of STOP_SIGNALS) process.on(signal, () => (wasSignalled = true));

class RelayService {
  /** By group, the link to each of this rank's workers. */
  private readonly routes = new Map<number, (Link | undefined)[]>();
  private readonly wire: Wire;

  constructor(
    private readonly shim: Shim,
    private readonly endpoint: Endpoint,
  ) {
    const linkFor = ([kind, group, , to]: readonly number[]): Link | undefined =>
      kind === PACKET ? this.routes.get(group)?.[to] : undefined;
    this.wire = new Wire(shim, {
      allocate: (label, bytes) =>
        bytes === 0 ? NO_PAYLOAD : (linkFor(label)?.allocate(label[1], bytes) ?? new Uint8Array(bytes)),
      deliver({ label, body }, rank) {
        const [kind, group, from, to, tag, due] = label;
        const link = linkFor(label);
        if (kind === CONTROL) tell({ kind: 'message', from: rank, body });
        else if (link) link.send({ group, from, to, tag, due, payload: body });
        else Mapping.of(body.buffer)?.release();
      },
    });
  }

  async obey(command: RelayCommand): Promise<void> {
    const { wire } = this;
    if (command.kind === 'send') {
      await Promise.all(
        command.ranks.map((rank) => wire.send(rank, { label: [CONTROL], body: command.body })),
      );
    } else if (command.kind === 'route') this.route(command.group, command.addresses, command.ranks);
    else if (command.kind === 'forget') this.forget(command.group);
    else if (command.kind === 'wake') wire.wake();
    else if (command.kind === 'settle') await wire.settle();
    else if (command.kind === 'finalize') this.finalize(command.exitCode);
    else this.shim.abort(command.exitCode);
    if ('id' in command) tell({ kind: 'done', id: command.id });
  }

  private route(group: number, addresses: readonly Address[], ranks: readonly number[]): void {
    const { endpoint, shim, wire } = this;
    // A group that is all on this rank has nothing to relay, and its workers may have no socket.
    if (ranks.every((rank) => rank === shim.rank)) return;
    const links = addresses.map((address, worker) =>
      ranks[worker] === shim.rank ? endpoint.linkTo(address) : undefined,
    );
    this.routes.set(group, links);
    endpoint.subscribe(group, ({ from, to, tag, due, payload, release }) => {
      void wire.send(ranks[to], { label: [PACKET, group, from, to, tag, due], body: payload }).then(release);
    });
  }

  private forget(group: number): void {
    this.routes.delete(group);
    this.endpoint.unsubscribe(group);
  }

  private finalize(exitCode: number): void {
    this.wire.close();
    if (exitCode !== 0 && wasSignalled && losesExitCodes()) {
      // Every rank has finished its work, so an abort loses nothing, and its code does reach the user.
      onRankGone = () => void setTimeout(() => this.shim.abort(exitCode), OUTPUT_MS);
      return;
    }
    this.shim.finalize();
    onRankGone = () => process.exit(0);
  }
}

async function serve(): Promise<void> {
  const endpoint = new Endpoint();
  const address = await endpoint.address(true);
  const shim = await startMpi();
  const service = new RelayService(shim, endpoint);
  pipe.on(
    'data',
    frameReader((command: RelayCommand) => void service.obey(command)),
  );
  tell({ kind: 'started', rank: shim.rank, size: shim.size, address, allowsThreads: shim.allowsThreads });
}

serve().catch((error: unknown) => pipe.end(frameOf({ kind: 'failed', failure: failureOf(error) })));
