import type { Device, DeviceTile } from '../../device/device.js';
import type { Program } from '../../stencil/program.js';
import type { Link, Mailbox } from '../transport/link.js';

/** What one worker holds. */
export interface WorkerState {
  readonly program: Program;
  readonly worker: number;
  readonly device: Device;
  /** Its own tiles, by number. */
  readonly tiles: Map<number, DeviceTile>;
  /** For every tile, the worker that owns it. */
  readonly workerOfTile: readonly number[];
  /** By worker, its own included. */
  readonly links: Map<number, Link>;
  readonly mailbox: Mailbox;
  /** For each slot, the buffer that has it between rounds. It is the same in every tile. */
  buffers: readonly number[];
  /** How many times longer computing is made to take (see `InjectedFaults`). */
  slowdown: number;
}
