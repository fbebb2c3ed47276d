import fc from 'fast-check';
import { run, stencil, volume } from 'halocline';
import { describeGpu } from '../../src/device/cards/describe.js';
import { openCpuDevice } from '../../src/device/cpu/device.js';
import { SlabPool } from '../../src/device/cpu/slabs.js';
import { streamedThrough } from '../../src/device/streamed/device.js';
import { createSlab, wasmTarget } from '../../src/device/wasm/target.js';
import { Scheduler } from '../../src/halo/scheduler.js';
import { halosFor } from '../../src/plan/shapes.js';
import { setUp } from '../../src/runtime/arguments/admission.js';
import { setUpOn } from '../../src/runtime/setup.js';
import { compile } from '../../src/stencil/compile.js';
import { oracle } from '../support/oracle.js';
import { propertySettings, randomPlans } from '../support/random-plan.js';
import { buildStencil, expectMatchesOracle, randomCases } from '../support/random-stencil.js';
import { ripples, runRipples, undisturbed } from './undisturbed.js';

/** The cap that a refusal asks for. It holds one tile for each thread. */
async function leastCap(program, plan) {
  const { message } = await setUp(program, { ...plan, memory: 1 }).catch((error) => error);
  return Number(/Raise plan.memory to (\d+)/.exec(message)[1]);
}

test('streaming never changes the answer, whatever the stencil and the schedule', async () => {
  const cases = randomCases().chain((each) =>
    fc.tuple(fc.constant(each), randomPlans(each.shape, [['cpu:wasm']])),
  );
  let streamed = 0;
  const property = fc.asyncProperty(cases, async ([testCase, loose]) => {
    const subject = buildStencil(testCase);
    const plan = { ...loose, memory: await leastCap(compile(subject), loose) };
    if ((await setUp(compile(subject), plan)).devices[0].streams) streamed++;
    const expected = oracle(subject, testCase.steps);
    const result = await run(subject, { steps: testCase.steps, plan });
    expectMatchesOracle({ ...result, fields: subject.volume.fields }, expected);
  });
  await fc.assert(property, propertySettings(10));
  expect(streamed).toBeGreaterThan(6);
}, 3_600_000);

test.each([[['cpu:wasm']], [['soft-gpu', 'soft-gpu']]])(
  'a cap alone makes %j stream with deep halos',
  async (devices) => {
    const shape = [200, 160];
    const { outcome, result } = await runRipples(
      { steps: 21, plan: { devices, memory: 150_000 } },
      ripples(shape),
    );
    expect(result.plan.placement.length).toBeGreaterThan(2 * devices.length);
    expect(result.plan.haloDepth).toBeGreaterThanOrEqual(4);
    expect(outcome).toEqual(await undisturbed(21, devices[0], shape));
  },
);

test('the device holds one tile at a time, within the cap, and reuses its memory', async () => {
  const cap = 2 ** 20;
  const program = compile(ripples([600, 500]));
  const setup = await setUp(program, { devices: ['cpu:wasm'], threads: 1, memory: cap });
  const allocations = [];
  const slabs = new SlabPool((bytes) => (allocations.push(bytes), createSlab(bytes)));
  const device = streamedThrough(await openCpuDevice(program, { ...wasmTarget, slabs }, {}), program);
  const halos = halosFor(setup.program, setup.plan);
  const tiles = [];
  for (const tile of setup.plan.placement.keys())
    tiles.push(await device.createTile({ storage: halos.storage(tile), capacity: halos.capacity() }));
  const before = [...allocations];
  const steps = setup.plan.haloDepth;
  const [, { tasks }] = new Scheduler(halos, setup.plan).graphs([{ kind: 'steps', steps, end: 'fields' }]);
  const amounts = new Float64Array(steps * program.injected.length);
  for (const { tile, sweeps } of tasks.filter(({ kind }) => kind === 'compute')) {
    tiles[tile].begin({ firstStep: 0, steps, params: [1], amounts });
    await tiles[tile].compute(sweeps, [...program.slots.keys()], 0);
  }
  await device.idle();
  expect(tiles.length).toBeGreaterThan(4);
  expect(allocations).toEqual(before);
  expect(allocations.length).toBeLessThan(tiles.length / 2);
  expect(Math.max(...allocations)).toBeLessThanOrEqual(cap);
});

test('with room for two tiles, each is loaded while the one before computes', async () => {
  const program = compile(
    stencil(volume({ shape: [40], fields: { u: 'f32' }, boundary: 'edge' })).apply(({ u }) => ({
      u: u(0) + 1,
    })),
  );
  const loaded = [0, 1, 2, 3].map(() => {
    let resolve;
    return { promise: new Promise((given) => (resolve = given)), resolve };
  });
  let [held, mostHeld] = [0, 0];
  const card = {
    async createTile({ storage }) {
      const number = storage.low[0] / 10;
      mostHeld = Math.max(mostHeld, ++held);
      return {
        begin() {},
        write: async () => loaded[number].resolve(),
        // Without overlap this would never end.
        compute: async () => loaded[number + 1]?.promise,
        read: async (_, into) => void into.fill(number + 1),
        results: async () => ({ values: [], records: new Float64Array() }),
        destroy: () => held--,
      };
    },
    idle: async () => undefined,
    close: async () => undefined,
  };
  const device = streamedThrough(card, program, 2);
  const boxes = [0, 10, 20, 30].map((low) => ({ low: [low], high: [low + 10] }));
  const [pass] = program.sequences.step;
  const slots = [...program.slots.keys()];
  const tiles = [];
  for (const storage of boxes) tiles.push(await device.createTile({ storage, capacity: [10] }));
  for (const [number, tile] of tiles.entries()) {
    tile.begin({ firstStep: 0, steps: 1, params: [], amounts: new Float64Array() });
    await tile.compute([{ pass, step: 0, boxes: [boxes[number]], slots }], slots, 0);
  }
  // A read waits for its own tile's visit.
  const last = new Uint8Array(40);
  await tiles[3].read([{ buffer: program.passes[pass].stores[0].slot, box: boxes[3] }], last);
  await device.close();
  expect({ mostHeld, last }).toEqual({ mostHeld: 2, last: new Uint8Array(40).fill(4) });
});

describe('planning', () => {
  const cube = (size) =>
    compile(
      stencil(volume({ shape: [size, size, size], fields: { u: 'f32' }, boundary: 'edge' })).apply(
        ({ u }) => ({
          u: u(-1, 0, 0) + u(1, 0, 0) + u(0, -1, 0) + u(0, 1, 0) + u(0, 0, -1) + u(0, 0, 1),
        }),
      ),
    );
  const facts = { backend: 'webgpu', model: 'card', f64: false, software: false, integrated: false };
  const card = { ...describeGpu({ ...facts, memoryBytes: 2 ** 32 }), name: 'gpu:0' };

  test("a GPU's own memory is its cap, unless the plan says there is none", async () => {
    const setup = await setUpOn(cube(1024), {}, [card]);
    expect(setup.devices[0].streams).toBe(true);
    expect(setup.plan.haloDepth).toBeGreaterThanOrEqual(16);
    expect(2 * halosFor(setup.program, setup.plan).bytes(0)).toBeLessThan(2 ** 32);
    expect(setup.devices[0].residentTiles).toBe(2);
    expect((await setUpOn(cube(1024), { memory: null }, [card])).plan.tiles).toEqual([1, 1, 1]);
  });

  test('a volume that fits is planned as if there were no cap', async () => {
    const [capped, free] = await Promise.all(
      [{}, { memory: null }].map((plan) => setUpOn(cube(512), plan, [card])),
    );
    expect(capped.devices[0].streams).toBe(false);
    expect({ ...capped.plan, memory: [null] }).toEqual(free.plan);
  });

  test('tiles that were given and cannot fit are refused', async () => {
    await expect(setUpOn(cube(128), { tiles: [2, 1, 1], memory: 2 ** 20 }, [card])).rejects.toThrow(
      /plan.memory allows 1.0 MiB on gpu:0, but a tile of 65×128×128 cells, halos included, takes 8.4 MiB/,
    );
  });
});
