/** An OpenCL device as its driver describes it. It is plain JSON. */
export interface ClDescription {
  readonly platform: string;
  readonly model: string;
  /** Four hex digits for a maker of PCI cards. */
  readonly vendorId: string;
  readonly driver: string;
  /** Of OpenCL, such as 1.2. */
  readonly version: number;
  /** Whether it is online and has a compiler. */
  readonly available: boolean;
  readonly software: boolean;
  readonly integrated: boolean;
  readonly busAddress?: string;
  /** 32 hex digits. */
  readonly uuid?: string;
  readonly memoryBytes: number;
  readonly maxBufferBytes: number;
  /** Bytes of local memory for each workgroup. */
  readonly localBytes: number;
  readonly maxWorkgroupSize: number;
  /** The most work-items in a workgroup along x, y and z. */
  readonly maxWorkgroup: readonly number[];
  readonly f64: boolean;
  /** Whether `-cl-fp32-correctly-rounded-divide-sqrt` may be given. */
  readonly roundsDivideAndSqrt: boolean;
}

/** How a process reaches some drivers. */
export interface ClSource {
  /** One driver's library. Without it, the system's loader is asked. */
  readonly library?: string;
  /** Variables to set before a driver is loaded. `null` removes one. */
  readonly variables: Readonly<Record<string, string | null>>;
}

/** A device that a worker process can open. It is plain JSON. */
export interface ClAdapter extends ClSource {
  /** Its name in a plan. */
  readonly name: string;
  readonly description: ClDescription;
  /** Its index among the source's devices that have the same identity, such as the tiles of one card. */
  readonly ordinal: number;
}

/** What tells a device from others, in any process. */
export function identityOf({ platform, model, busAddress, uuid }: ClDescription): string {
  return JSON.stringify([platform, model, busAddress, uuid]);
}
