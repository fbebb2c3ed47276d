import { deserialize, serialize } from 'node:v8';
import { type Delivery, NO_PAYLOAD, type Packet } from '../link.js';
import { Pool } from '../pool.js';
import type { Failure, Reply } from '../../workers/protocol.js';
import type { Shim } from './shim.js';
import { Wire } from './wire.js';

/** All that passes between rank 0 and another rank, apart from packets. */
export type Note =
  | { readonly kind: 'request'; readonly id: number; readonly duty: string; readonly argument: unknown }
  | ({ readonly kind: 'reply' } & Reply)
  /** How a call of `lead` ended. */
  | ({ readonly kind: 'outcome'; readonly name: string } & Reply)
  | { readonly kind: 'abort'; readonly id: number }
  /** The sender's process is ending, with an uncaught error if there is a `failure`. */
  | { readonly kind: 'left'; readonly code: number; readonly failure?: Failure };

export interface Addressee {
  note(note: Note, from: number): void;
  /** The payload is from a `Pool`. */
  packet(group: number, packet: Packet): void;
}

const [NOTE, PARCEL] = [0, 1];

/** Notes and workers' packets, as letters on the wire. A packet's payload is never copied on the way. */
export class Post {
  readonly wire: Wire;
  readonly rank: number;
  readonly size: number;

  constructor(shim: Shim, addressee: Addressee) {
    const pool = new Pool();
    [this.rank, this.size] = [shim.rank, shim.size];
    this.wire = new Wire(shim, {
      allocate: ([kind], bytes) =>
        bytes === 0 ? NO_PAYLOAD : kind === PARCEL ? pool.allocate(bytes) : new Uint8Array(bytes),
      deliver({ label: [kind, group, to, tag, due], body }, from) {
        if (kind === PARCEL) addressee.packet(group, { to, tag, due, payload: body });
        else addressee.note(deserialize(body) as Note, from);
      },
    });
  }

  /** The ranks that this one exchanges notes with. */
  get correspondents(): number[] {
    return this.rank > 0 ? [0] : Array.from({ length: this.size - 1 }, (_, less) => less + 1);
  }

  /** Resolves once every one of the ranks has taken the note. */
  async send(ranks: readonly number[], note: Note): Promise<void> {
    const letter = { label: [NOTE], body: serialize(note) };
    await Promise.all(ranks.map((rank) => new Promise<void>((sent) => this.wire.send(rank, letter, sent))));
  }

  sendParcel(rank: number, group: number, { to, tag, due, payload, release }: Delivery): void {
    this.wire.send(rank, { label: [PARCEL, group, to!, tag, due], body: payload }, release);
  }
}
