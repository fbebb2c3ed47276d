/**
 * A link between processes. A payload stays in memory that both have mapped, and only its header crosses a socket.
 * Where there is no such memory, the payload follows its header.
 *
 * Each direction has its own connection, made by the receiver, since only that end of a socket can read straight
 * into memory of its choosing.
 */
import { connect, type Socket } from 'node:net';
import { codeOf } from '../../system/errors.js';
import { remember } from '../../system/memo.js';
import { Mapping, type SharedMemory } from '../../system/shared-memory.js';
import { bytesOf } from '../../volume/field-type.js';
import type { Address } from './address.js';
import { BlockPool, releaseBlock } from './block-pool.js';
import { type Link, NO_PAYLOAD, type Packet, type Receiver } from './packet.js';
import type { Greeting } from './socket-server.js';

/** Doubles: the packet's five numbers, the payload's length, and the `fd`, `id` and `bytes` of its mapping or zeros. */
const HEADER_LENGTH = 9;
/** Node refuses a single read or write of 2 GiB. */
const MOST_BYTES_AT_ONCE = 2 ** 28;
/** The peer has died, which is for the caller to report, who sees the process end and knows why. */
const SIGNS_OF_DEATH = ['ECONNREFUSED', 'ECONNRESET', 'EPIPE', 'ENOENT'];

const headerNumbers = new Float64Array(HEADER_LENGTH);
const headerBytes = bytesOf(headerNumbers);

/** The socket may hold on to it. Node's pool is much quicker to take it from than memory of its own would be. */
function headerOf(numbers: readonly number[]): Buffer {
  headerNumbers.set(numbers);
  return Buffer.from(headerBytes);
}

export class ProcessLink implements Link {
  readonly ready: Promise<void>;
  /** Whether the peer has gone. */
  isClosed = false;
  private resolveReady!: () => void;
  private outgoing: Socket | undefined;
  private readonly backlog: Packet[] = [];
  private sendPool = new BlockPool((bytes) => new ArrayBuffer(bytes));
  private readonly receivePool = new BlockPool((bytes) => new ArrayBuffer(bytes));
  /** The peer's blocks, by group and then by id. */
  private readonly mappings = new Map<number, Map<number, Mapping>>();

  private readonly header = new Float64Array(HEADER_LENGTH);
  private readonly headerBytes = bytesOf(this.header);
  /** What the socket is filling: the header, or the payload that follows it. */
  private target = this.headerBytes;
  private filled = 0;

  constructor(
    own: Address,
    private readonly peer: Address,
    private readonly receiver: Receiver,
    private readonly memory: SharedMemory | undefined,
  ) {
    this.ready = new Promise((resolve) => (this.resolveReady = resolve));
    const { where, secret, sample } = peer.socket!;
    const mapped = sample && memory?.open(sample);
    mapped?.release();
    const greeting: Greeting = { secret, from: own, canMap: mapped !== undefined };
    const buffer = (): Uint8Array => this.target.subarray(this.filled, this.filled + MOST_BYTES_AT_ONCE);
    const incoming = connect({ ...where, onread: { buffer, callback: (bytes) => this.onRead(bytes) } });
    incoming.unref().on('error', (error) => {
      if (!SIGNS_OF_DEATH.includes(codeOf(error) ?? '')) throw error;
    });
    incoming.write(`${JSON.stringify(greeting)}\n`);
    incoming.on('close', () => (this.isClosed = true));
  }

  /** The peer has made the connection on which it will receive. */
  greeted(socket: Socket, { canMap }: Greeting): void {
    this.outgoing = socket;
    if (canMap)
      this.sendPool = new BlockPool((bytes) => this.memory?.create(bytes)?.buffer ?? new ArrayBuffer(bytes));
    for (const packet of this.backlog.splice(0)) this.send(packet);
    this.resolveReady();
  }

  allocate(group: number, bytes: number): Uint8Array {
    const payload = this.sendPool.allocate(group, bytes);
    Mapping.of(payload.buffer)?.retain();
    return payload;
  }

  send(packet: Packet): void {
    const socket = this.outgoing;
    if (!socket) return void this.backlog.push(packet);
    const { group, from, to, tag, due, payload } = packet;
    const mapping = Mapping.of(payload.buffer);
    const { fd = 0, id = 0, bytes = 0 } = mapping?.name ?? {};
    const header = headerOf([group, from, to, tag, due, payload.length, fd, id, bytes]);
    mapping?.release();
    if (mapping || payload.length === 0) {
      socket.write(header);
      if (!mapping) releaseBlock(payload);
      return;
    }
    socket.cork();
    socket.write(header);
    for (let start = 0; start < payload.length; start += MOST_BYTES_AT_ONCE) {
      const end = start + MOST_BYTES_AT_ONCE;
      socket.write(payload.subarray(start, end), () => end >= payload.length && releaseBlock(payload));
    }
    socket.uncork();
  }

  forget(group: number): void {
    this.sendPool.forget(group);
    this.receivePool.forget(group);
    for (const mapping of this.mappings.get(group)?.values() ?? []) mapping.release();
    this.mappings.delete(group);
  }

  private onRead(count: number): boolean {
    this.filled += count;
    if (this.filled < this.target.length) return true;
    const [group, , , , , length, fd, id, bytes] = this.header;
    const whole = this.target;
    this.filled = 0;
    this.target = this.headerBytes;
    if (whole !== this.headerBytes) this.deliver(whole);
    else if (bytes > 0) this.deliverMapped(group, length, fd, id, bytes);
    else if (length === 0) this.deliver(NO_PAYLOAD);
    else this.target = this.receivePool.allocate(group, length);
    return true;
  }

  private deliverMapped(group: number, length: number, fd: number, id: number, bytes: number): void {
    if (!this.receiver.isIn(group)) return;
    const known = remember(this.mappings, group, () => new Map<number, Mapping>());
    const mapping = known.get(id) ?? this.memory!.open({ pid: this.peer.pid, fd, id, bytes });
    // The peer has died or left the group.
    if (!mapping) return;
    known.set(id, mapping);
    mapping.retain();
    this.deliver(new Uint8Array(mapping.buffer, 0, length), mapping);
  }

  private deliver(payload: Uint8Array, mapping?: Mapping): void {
    const [group, from, to, tag, due] = this.header;
    const release = (): void => {
      releaseBlock(payload);
      mapping?.release();
    };
    this.receiver.deliver({ group, from, to, tag, due, payload, release });
    if (!this.receiver.isIn(group)) this.receivePool.forget(group);
  }
}
