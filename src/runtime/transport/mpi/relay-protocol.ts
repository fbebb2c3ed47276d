/** What a rank and its relay process say to each other, over a pipe. */
import { deserialize, serialize } from 'node:v8';
import type { Failure } from '../../workers/protocol.js';
import type { Address } from '../address.js';

/** The relay's end of the pipe. The launcher's own descriptors keep their numbers, so it is told which. */
export const PIPE_VARIABLE = 'HALOCLINE_RELAY_FD';

/** A command with an `id` is answered by `done`. */
export type RelayCommand =
  | {
      readonly kind: 'send';
      readonly id: number;
      readonly ranks: readonly number[];
      readonly body: Uint8Array;
    }
  | {
      readonly kind: 'route';
      readonly id: number;
      readonly group: number;
      readonly addresses: readonly Address[];
      readonly ranks: readonly number[];
    }
  | { readonly kind: 'forget'; readonly group: number }
  /** A message is likely soon. */
  | { readonly kind: 'wake' }
  /** Done once no rank has anything under way. */
  | { readonly kind: 'settle'; readonly id: number }
  | { readonly kind: 'finalize'; readonly id: number; readonly exitCode: number }
  | { readonly kind: 'abort'; readonly exitCode: number };

export interface Started {
  readonly kind: 'started';
  readonly rank: number;
  readonly size: number;
  readonly address: Address;
  readonly allowsThreads: boolean;
}

export type RelayEvent =
  | Started
  | { readonly kind: 'failed'; readonly failure: Failure }
  | { readonly kind: 'message'; readonly from: number; readonly body: Uint8Array }
  | { readonly kind: 'done'; readonly id: number };

const LENGTH_BYTES = 6;

export function frameOf(value: RelayCommand | RelayEvent): Buffer {
  const body = serialize(value);
  const length = Buffer.alloc(LENGTH_BYTES);
  length.writeUIntLE(body.length, 0, LENGTH_BYTES);
  return Buffer.concat([length, body]);
}

/** Gives a function to feed the pipe's bytes to, which it may keep. */
export function frameReader<Value>(onFrame: (value: Value) => void): (bytes: Buffer) => void {
  let pieces: Buffer[] = [];
  let held = 0;
  let bodyBytes: number | undefined;
  return (bytes) => {
    pieces.push(bytes);
    held += bytes.length;
    for (let wanted; held >= (wanted = bodyBytes ?? LENGTH_BYTES);) {
      const all = pieces.length === 1 ? pieces[0] : Buffer.concat(pieces);
      const isBody = bodyBytes !== undefined;
      pieces = [all.subarray(wanted)];
      held -= wanted;
      bodyBytes = isBody ? undefined : all.readUIntLE(0, LENGTH_BYTES);
      if (isBody) onFrame(deserialize(all.subarray(0, wanted)) as Value);
    }
  };
}
