import { waveWord } from '../../codegen/cpu/header.js';
import { printWat } from '../../codegen/wasm/print.js';
import { cachedBytes, cacheKey } from '../../system/cache.js';
import { usableCores } from '../../system/cores.js';
import { remember } from '../../system/memo.js';
import { openOperatingSystem } from '../cpu/operating-system.js';
import { type Slab, SlabPool } from '../cpu/slabs.js';
import type { CpuTarget } from '../cpu/target.js';
import { outOfMemory } from './address-space.js';
import { Helpers } from './helpers.js';
import { type Binding, type Instance, instantiate, work } from './scheduler.js';

const PAGE = 2 ** 16;

interface WasmSlab extends Slab {
  readonly memory: WebAssembly.Memory;
}

export function createSlab(length: number): WasmSlab {
  const pages = Math.ceil(length / PAGE);
  try {
    const memory = new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true });
    return { memory, bytes: new Uint8Array(memory.buffer), address: 0 };
  } catch (error) {
    throw outOfMemory(error);
  }
}

let assembler: ReturnType<typeof import('wabt')> | undefined;

async function assemble(text: string): Promise<Uint8Array> {
  if (!assembler) {
    // The assembler is WebAssembly too, and would report a lack of addresses by aborting.
    createSlab(PAGE);
    assembler = import('wabt').then(({ default: load }) => load());
  }
  const module = (await assembler).parseWat('kernel.wat', text, { simd: true, threads: true });
  try {
    return Uint8Array.from(module.toBinary({}).buffer);
  } finally {
    module.destroy();
  }
}

let helpers: Helpers | undefined;

function dismissHelpers(): void {
  helpers?.dismiss();
  helpers = undefined;
}

function helpersFor(threads: number): Helpers {
  if (helpers?.threads !== threads || helpers.isWornOut) dismissHelpers();
  return (helpers ??= new Helpers(threads));
}

export const wasmTarget: CpuTarget = {
  name: 'wasm',
  // A slab's memory is freed only when no thread refers to it.
  slabs: new SlabPool(createSlab, dismissHelpers),
  sharesAddresses: false,
  // Each helper is a JavaScript engine of its own, which is too dear to start for a core that is not there.
  usefulThreads: (threads) => Math.min(threads, usableCores()),

  async compile(program, layout) {
    const text = printWat(program, layout);
    // Loading the assembler takes longer than a small run, so modules are kept.
    const binary = await cachedBytes('wasm', `${cacheKey(text)}.wasm`, () => assemble(text));
    const module = new WebAssembly.Module(binary as Uint8Array<ArrayBuffer>);
    const system = await openOperatingSystem();
    const bySlab = new WeakMap<Slab, { binding: Binding; instance: Instance }>();

    return ({ slab, address }, waveOffset, threads) => {
      const { binding, instance } = remember(bySlab, slab, () => {
        const made = { module, memory: (slab as WasmSlab).memory };
        return { binding: made, instance: instantiate(made) };
      });
      const job = { ...instance, header: address, wave: (address + waveOffset) / 4 };
      let deadline = 0;
      const alone = { thread: 0, threads: 1, mayGoOn: () => performance.now() < deadline };
      const run = (): void =>
        job.words[job.wave + waveWord.regionCount] > 1
          ? helpersFor(threads).share(binding, job, alone.mayGoOn)
          : work(job, alone);
      return (milliseconds) => {
        deadline = performance.now() + milliseconds;
        system.withoutSubnormals(run);
        return job.words[job.wave + waveWord.unfinished] === 0;
      };
    };
  },
};
