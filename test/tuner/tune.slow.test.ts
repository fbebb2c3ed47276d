import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { run, stencil, tune, volume } from '../../src/index.js';
import { storedPlan } from '../../src/tuner/entry.js';
import { readEntry, writeEntry } from '../../src/tuner/store/entry.js';
import { tuneInFull } from '../../src/tuner/tune.js';
import { scratchFolder } from '../io/scratch.js';
import { plate } from './plate.js';

const scratch = scratchFolder();
let caches = 0;
beforeEach(() => void (process.env.XDG_CACHE_HOME = scratch(`cache-${caches++}`)));

/** Changes the one plan that is stored. */
function storeInstead(changes) {
  const folder = join(process.env.XDG_CACHE_HOME, 'halocline/plans');
  const path = join(
    folder,
    readdirSync(folder, { recursive: true }).find((name) => name.endsWith('.json')),
  );
  const stored = readEntry(path);
  writeEntry(path, { ...stored, plan: { ...stored.plan, ...changes } });
}

test('bytes are counted as the cards would hold them, so Life on 50000² streams through x79', async () => {
  const board = volume({ shape: [50_000, 50_000], fields: { a: 'u8' }, boundary: 'periodic' });
  const life = stencil(board).apply(({ a }) => ({ a: a(-1, -1) ^ a(1, 1) }));
  const { plan } = await tune(life, { machine: 'x79' });
  // WebGPU keeps a word for each cell, in two buffers.
  const cells = plan.tileSizes.reduce((total, sizes) => total * (Math.max(...sizes) + 2 * plan.haloDepth), 1);
  for (const cap of plan.memory) {
    expect(cap).toBeGreaterThan(8 * cells);
    expect(cap).toBeLessThan(1.5 * 2 ** 30);
  }

  // The first release stored 4.7 GiB for each card, and no cap.
  const tileSizes = [Array(4).fill(12_500), [50_000]];
  storeInstead({ tiles: [4, 1], tileSizes, placement: [0, 1, 2, 3], memory: Array(4).fill(null) });
  expect((await tune(life, { machine: 'x79' })).plan.placement.length).toBeGreaterThan(4);
});

test('a stored plan leaves the caps to the run, and one that the run would refuse is passed over', async () => {
  const small = plate([32, 32]);
  const { plan } = await tune(small, { devices: 'cpu:wasm', budget: 0.1 });
  expect(await storedPlan(small)).toEqual({ ...plan, memory: undefined });
  storeInstead({ haloDepth: 20_000 });
  expect(await storedPlan(small)).toBeUndefined();
});

test('soft-gpu is left out beside a CPU, and is never taken from the store unasked', async () => {
  // The handicap keeps the outcome from depending on what else the machine is doing.
  const { result } = await tuneInFull(
    plate([512, 512]),
    { devices: ['soft-gpu', 'cpu:wasm'], budget: 3 },
    { slowdown: [20, 1] },
  );
  expect(result.plan.devices).toEqual(['cpu:wasm']);
  expect((await tune(plate([32, 32]), { devices: 'soft-gpu', budget: 0.1 })).plan.devices).toEqual([
    'soft-gpu',
  ]);
  expect((await run(plate([32, 32]), { steps: 1 })).plan.devices).not.toContain('soft-gpu');
});
