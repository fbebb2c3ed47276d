import type { ClFunctions, Handle } from './functions.js';

/** Memory on a device. It starts with unknown contents. */
export class ClBuffer {
  /** The handle, as a kernel takes it. */
  readonly argument: BigUint64Array;

  /** `host` is the memory that it was made over, if any. */
  constructor(
    private readonly cl: ClFunctions,
    readonly handle: Handle,
    readonly bytes: number,
    readonly host?: Uint8Array,
  ) {
    this.argument = BigUint64Array.of(handle);
  }

  /** Commands already queued may still use it. */
  release(): void {
    this.cl.clReleaseMemObject(this.handle);
  }
}
