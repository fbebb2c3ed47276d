import { heat } from '../../bench/tuning/stencils.js';
import { compile } from '../../src/stencil/compile.js';
import { cluster } from '../../src/topology/tree/presets.js';
import { completed } from '../../src/tuner/model.js';
import { gpu, host, hub, machineOf } from './machines.js';

const MB = 1e6;
const up = (from, bytes = 12 * MB) => ({ from, to: null, bytes });
const down = (to, bytes = 12 * MB) => ({ from: null, to, bytes });
const microseconds = async (tree, ...transfers) =>
  (await machineOf(tree).timeTransfers(transfers)).map((s) => +(1e6 * s).toFixed(1));

// A copy waits 50 µs, and 0.5 µs for each switch. The host takes 30 µs to hand a message over.
describe('transfers', () => {
  const card = host(hub(12, gpu(12), gpu(12)), gpu(6));

  test('alone, a message has the narrowest link on its way', async () => {
    expect(await microseconds(card, up(0))).toEqual([1050.5]);
    expect(await microseconds(host(hub(3, gpu(12))), down(0))).toEqual([4050.5]);
    expect(await microseconds(card, { from: 0, to: 2, bytes: 1.2 * MB })).toEqual([150.5 + 30 + 250]);
  });

  test('a large message starts down as soon as its first 4 MiB are up', async () => {
    const [there, back] = [
      { from: 0, to: 2 },
      { from: 2, to: 0 },
    ].map((ends) => ({ ...ends, bytes: 12 * MB }));
    const chunk = 2 ** 22 / 12e3;
    expect((await microseconds(card, there))[0]).toBeCloseTo(50.5 + chunk + 30 + 2050, 0);
    // The faster link then waits for the last chunk, and its own latency has passed meanwhile.
    expect((await microseconds(card, back))[0]).toBeCloseTo(2050 + chunk, 0);
  });

  test('messages share a link in one direction, but not in opposite ones or on other branches', async () => {
    expect(await microseconds(card, up(0), up(1), up(2))).toEqual([2050.5, 2050.5, 2050]);
    expect(await microseconds(card, up(0), down(1))).toEqual([1050.5, 1050.5]);
  });

  test('what one message cannot use, or no longer needs, goes to the other', async () => {
    expect(await microseconds(card, up(0, 6 * MB), up(1))).toEqual([1050.5, 1550.5]);
    expect(await microseconds(host(hub(12, gpu(3), gpu(12))), up(0), up(1, 9 * MB))).toEqual([
      4050.5, 1050.5,
    ]);
  });

  test("only messages between hosts pay for the network, and they share their host's link", async () => {
    const two = cluster(host(gpu(12), gpu(12)), 2, 1e9);
    const trip = (from, to) => ({ from, to, bytes: 1.2 * MB });
    expect(await microseconds(two, trip(0, 1), trip(2, 0))).toEqual([330, 330 + 10 + 1200]);
    expect(await microseconds(two, trip(0, 2), trip(1, 3))).toEqual([340 + 2400, 340 + 2400]);
  });

  test('noise has the stated spread, and depends only on the seed', async () => {
    const draw = (seed) => machineOf(card, 0.05, seed);
    const machine = draw(1);
    const logs = [];
    while (logs.length < 1000) logs.push(Math.log((await machine.timeTransfers([up(2)]))[0] / 2050e-6));
    expect(Math.sqrt(logs.reduce((sum, value) => sum + value ** 2, 0) / 1000)).toBeCloseTo(0.05, 2);
    const [a, b, c] = await Promise.all([1, 1, 2].map((seed) => draw(seed).timeTransfers([up(0)])));
    expect(a).toEqual(b);
    expect(a).not.toEqual(c);
  });
});

describe('steps', () => {
  const usual = compile(heat([200, 250, 250]));
  async function stepTime(tree, plan, program = usual) {
    const machine = machineOf(tree);
    const candidate = completed(program, machine.devices, [...machine.devices.keys()], {
      tiles: [machine.devices.length, 1, 1],
      haloDepth: 1,
      ...plan,
    });
    const trial = await machine.open({ program, params: [] }, candidate.plan, candidate.devices);
    return 1e6 * (await trial.time(candidate.plan, 0));
  }
  // 12.5 million cells move 8 bytes each at 100 GB/s, which is 1000 µs. A launch is 5 µs, a phase 20 µs more, and a face 0.25 MB.
  const pair = host(gpu(1), gpu(1));
  // Packing a face takes a launch and 5 µs, and so does unpacking it.
  const packing = 2 * (5 + 5);

  test('one GPU is bound by its memory', async () => {
    expect(await stepTime(host(gpu(1)), {})).toBeCloseTo(1025);
    expect(await stepTime(host(gpu(1, { speed: 0.5 })), {})).toBeCloseTo(2025);
  });

  test('bulk computes, sends and receives in turn', async () => {
    expect(await stepTime(pair, { schedule: 'bulk' })).toBeCloseTo(525 + packing + 300 + 30 + 300);
    expect(await stepTime(host(hub(1, gpu(1), gpu(1))), { schedule: 'bulk' })).toBeCloseTo(
      525 + packing + 550.5 + 30 + 550.5,
    );
  });

  test('a deeper halo pays for latency less often, and recomputes 0 + 1 + 2 + 3 planes', async () => {
    expect(await stepTime(pair, { schedule: 'bulk', haloDepth: 4 })).toBeCloseTo(
      505 + (6 * 5) / 4 + (20 + 2 * (5 + 4 * 5) + 2 * 1050 + 30) / 4,
    );
  });

  test('overlap hides a whole swap that is shorter than the core, and no schedule outruns a link', async () => {
    expect(await stepTime(host(gpu(2), gpu(2)), { schedule: 'overlap' })).toBeCloseTo(500 + 2 * 25 + packing);
    expect(await stepTime(pair, { schedule: 'overlap' })).toBeCloseTo(5 + 25 + packing + 300 + 30 + 300);
    expect(await stepTime(host(gpu(0.1), gpu(0.1)), { schedule: 'split' })).toBeGreaterThan(2500);
  });

  test('a small halo is copied on the compute queue, so overlap cannot hide it', async () => {
    // 80 µs of computing in two phases, and a face of 40 kB each way.
    const thin = compile(heat([200, 100, 100]));
    expect(await stepTime(pair, { schedule: 'overlap' }, thin)).toBeCloseTo(80 + 2 * 25 + 2 * 90);
  });

  test('serial transfers wait for each other even on separate links', async () => {
    const four = host(gpu(1), gpu(1), gpu(1), gpu(1));
    expect(await stepTime(four, { schedule: 'overlap', transfers: 'serial' })).toBeGreaterThan(
      6 * 300 - 0.01,
    );
    expect(await stepTime(four, { schedule: 'overlap', transfers: 'concurrent' })).toBeLessThan(1200);
  });
});
