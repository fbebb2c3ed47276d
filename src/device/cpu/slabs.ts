import { LINE } from '../../codegen/cpu/layout.js';
import { roundUp } from '../packing.js';
import type { OperatingSystem } from './operating-system.js';

/** Memory that compiled code can address. */
export interface Slab {
  readonly bytes: Uint8Array;
  /** What compiled code calls its first byte. It is a multiple of a cache line. */
  readonly address: number;
}

/** Part of a slab, whose bytes may be anything at first. */
export interface Allocation extends Slab {
  readonly slab: Slab;
  free(): void;
}

interface Usage {
  /** Bytes from the start that have been handed out since it was last empty. */
  taken: number;
  allocations: number;
}

/** Slabs double in size up to this, so that thousands of small tiles need few. WebAssembly reserves 10 GiB of addresses for each. */
const MAX_SHARED_BYTES = 2 ** 28;
/** An empty slab waits this long for the next run. */
const KEEP_MS = 1000;

/** Hands out memory for tiles. A slab is used again once all its tiles are gone, as a streamed run's are at every visit. */
export class SlabPool {
  private readonly slabs = new Map<Slab, Usage>();
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly createSlab: (bytes: number) => Slab,
    private readonly onDropped: () => void = () => undefined,
  ) {}

  allocate(wanted: number, system: OperatingSystem): Allocation {
    const bytes = roundUp(wanted, LINE);
    const [slab, usage] =
      [...this.slabs].find(([each, { taken }]) => taken + bytes <= each.bytes.length) ??
      this.addSlab(bytes, system);
    const start = usage.taken;
    usage.taken += bytes;
    usage.allocations++;
    return {
      slab,
      bytes: slab.bytes.subarray(start, start + bytes),
      address: slab.address + start,
      free() {
        if (--usage.allocations === 0) usage.taken = 0;
      },
    };
  }

  /** Gives back the pages of empty slabs now, and the slabs themselves unless they are soon wanted. */
  trim(system: OperatingSystem): void {
    for (const slab of this.emptySlabs()) system.discardPages(slab.bytes);
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.dropEmptySlabs(system), KEEP_MS).unref();
  }

  private emptySlabs(): Slab[] {
    return [...this.slabs].filter(([, { allocations }]) => allocations === 0).map(([slab]) => slab);
  }

  private dropEmptySlabs(system: OperatingSystem): void {
    for (const slab of this.emptySlabs()) {
      system.discardPages(slab.bytes);
      this.slabs.delete(slab);
      this.onDropped();
    }
  }

  private addSlab(bytes: number, system: OperatingSystem): [Slab, Usage] {
    this.dropEmptySlabs(system);
    const total = [...this.slabs.keys()].reduce((sum, slab) => sum + slab.bytes.length, 0);
    const slab = this.createSlab(Math.max(bytes, Math.min(total, MAX_SHARED_BYTES)));
    const usage = { taken: 0, allocations: 0 };
    system.useHugePages(slab.bytes);
    this.slabs.set(slab, usage);
    return [slab, usage];
  }
}
