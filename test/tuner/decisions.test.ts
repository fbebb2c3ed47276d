import { heat, jacobi } from '../../bench/tuning/stencils.js';
import { Allowance } from '../../src/topology/allowance.js';
import { probeLinks } from '../../src/topology/probe/links.js';
import { cluster } from '../../src/topology/tree/presets.js';
import { outputsAgree } from '../../src/tuner/check-output.js';
import { explain } from '../../src/tuner/explain.js';
import { findPlan } from '../../src/tuner/find-plan.js';
import { standings } from '../../src/tuner/judge.js';
import { layoutOf } from '../../src/tuner/layout.js';
import { Study } from '../../src/tuner/study.js';
import { gpu, host, hub, machineOf } from '../topology/machines.js';

async function decide(machine, stencil, { budget = 10, ...brief } = {}) {
  const allowance = new Allowance(machine, budget);
  const links = await probeLinks({ machine, allowance: allowance.share(0.25) });
  const study = new Study(machine, stencil, budget);
  const usual = { links, maxDevices: Infinity, usualDevices: [...machine.devices.keys()], search: 'auto' };
  const findings = await findPlan(study, { ...usual, ...brief }, allowance);
  return { ...findings, ...findings.winner, explanation: explain(study.subject.program, findings) };
}

const noisy = (tree) => machineOf(tree, 0.05);
const cube = heat([256, 256, 256]);
const lengths = ({ plan }) => plan.tileSizes.find(({ length }) => length > 1);

test('a small volume stays on one device', async () => {
  const { plan } = await decide(noisy(host(gpu(3), gpu(3))), heat([32, 32, 32]));
  expect(plan.devices).toHaveLength(1);
});

test('two GPUs are taken from separate cards', async () => {
  const { devices } = await decide(noisy(host(hub(2, gpu(6), gpu(6)), hub(2, gpu(6), gpu(6)))), cube, {
    maxDevices: 2,
  });
  expect(devices.map((device) => device >> 1)).toEqual([0, 1]);
});

test('a device that harms is left out, with the reason', async () => {
  const { devices, explanation } = await decide(noisy(host(gpu(6), gpu(0.05, { speed: 0.1 }), gpu(6))), cube);
  expect(devices).toEqual([0, 2]);
  expect(explanation.notes).toContainEqual(
    expect.stringMatching(/^Left out: gpu:1, which has (9|10|11)[.\d]*% of/),
  );
});

test('the GPU on the narrowest link gets an end tile, which has one neighbour', async () => {
  const found = await decide(noisy(host(gpu(12), gpu(2), gpu(12))), heat([768, 256, 256]));
  expect(found.plan.tiles).toEqual([3, 1, 1]);
  expect(layoutOf(found).owners[1]).not.toBe(1);
});

test('tiles follow speed, but noise alone leaves them equal', async () => {
  const unlike = await decide(noisy(host(gpu(12), gpu(12, { speed: 0.5 }))), jacobi([6000, 6000]));
  expect(Math.abs(lengths(unlike)[unlike.plan.placement.indexOf(0)] - 4000)).toBeLessThan(120);
  expect(lengths(await decide(noisy(host(gpu(12), gpu(12))), jacobi([6000, 6000])))).toEqual([3000, 3000]);
});

test('memory caps a tile, and a volume that fits nowhere is refused', async () => {
  const tree = host(gpu(12, { memory: 2 ** 26 }), gpu(12, { memory: 2 ** 28 }));
  const found = await decide(noisy(tree), jacobi([6000, 6000]));
  expect(found.devices).toEqual([0, 1]);
  expect(
    (lengths(found)[found.plan.placement.indexOf(0)] + found.plan.haloDepth) * 6000 * 8,
  ).toBeLessThanOrEqual(2 ** 26);
  await expect(decide(noisy(tree), jacobi([8000, 8000]))).rejects.toThrow(
    /No plan fits in memory.*488 MiB.*320 MiB/,
  );
});

test('heavy neighbours stay on one host, so that the network carries one cut', async () => {
  const found = await decide(noisy(cluster(host(gpu(12), gpu(12), gpu(12)), 2, 1e9)), heat([1536, 256, 256]));
  const hosts = layoutOf(found).owners.map((device) => Math.floor(device / 3));
  expect(found.plan.tiles).toEqual([6, 1, 1]);
  expect(['000111', '111000']).toContain(hosts.join(''));
});

test.each([1, 10])('a huge volume is tuned on a sample, within a budget of %d s', async (budget) => {
  const machine = noisy(host(gpu(12), gpu(12)));
  const { sample, seconds, plan } = await decide(machine, heat([2048, 2048, 2048]), { budget });
  expect(machine.now()).toBeLessThan(budget);
  expect(sample[0]).toBeLessThan(2048);
  expect(lengths({ plan }).reduce((a, b) => a + b)).toBe(2048);
  // Each of two GPUs moves half of 8 bytes a cell at 100 GB/s.
  expect(Math.abs(seconds / ((2048 ** 3 * 4) / 100e9) - 1)).toBeLessThan(0.1);
});

/** A machine with one more kernel variant, which takes half the time. */
function withQuickKernel(output, gpus = 1) {
  const machine = noisy(host(...Array.from({ length: gpus }, () => gpu(12))));
  const open = async (subject, plan, devices) => {
    const trial = await machine.open(subject, plan, devices);
    const isQuick = plan.kernels[0].march === 4;
    const time = async (...args) => (await trial.time(...args)) / (isQuick ? 2 : 1);
    return { ...trial, time, output: async () => [Float32Array.of(isQuick ? output : 1)] };
  };
  return { ...machine, open, kernels: async () => [{ march: 2 }, { march: 4 }] };
}

test("a quicker kernel wins, unless its output differs from the default plan's", async () => {
  expect((await decide(withQuickKernel(1), cube)).plan.kernels).toEqual([{ march: 4 }]);
  const { plan, explanation } = await decide(withQuickKernel(1.0001), cube);
  expect(plan.kernels).toEqual([{}]);
  expect(explanation.runnersUp[0].why).toMatch(/output differed/);
});

test('outputs must match exactly on several GPUs of one kind too', async () => {
  const { plan } = await decide(withQuickKernel(1.0001, 2), cube);
  expect(plan.kernels).toEqual([{}, {}]);
});

test('unlike devices may differ by rounding, but not by a wrong halo', () => {
  const cells = (change) => [
    Float32Array.from({ length: 10_000 }, (_, cell) => change(1 + cell / 1e4, cell)),
  ];
  const agrees = (change) =>
    outputsAgree(
      cells((value) => value),
      cells(change),
      false,
    );
  expect(agrees((value) => value * (1 + 1e-6))).toBe(true);
  expect(agrees((value, cell) => (cell < 100 ? value * 1.05 : value))).toBe(false);
  for (const lost of [NaN, Infinity])
    expect(agrees((value, cell) => (cell === 7 ? lost : value))).toBe(false);
});

describe('judging', () => {
  const entry = (schedule, predicted, mean, margin) => ({
    plan: { devices: ['gpu:0'], tiles: [1], placement: [0], schedule, transfers: 'concurrent', haloDepth: 1 },
    predicted,
    measured: { mean, margin, samples: 6 },
  });
  const winner = (...entries) => standings(entries)[0].plan.schedule;

  test('the simpler plan wins a tie', () => {
    expect(winner(entry('overlap', 100, 100, 1), entry('bulk', 100.5, 100.5, 1))).toBe('bulk');
  });

  test('one lucky timing does not unseat the default', () => {
    const once = (schedule, predicted, mean) => ({
      ...entry(schedule, predicted),
      measured: { mean, margin: mean, samples: 1 },
    });
    expect(winner({ ...once('overlap', 105, 400), isDefault: true }, once('bulk', 100, 100))).toBe('overlap');
  });

  test('timings overrule the model when they are clear, and not when they are noise', () => {
    expect(winner(entry('bulk', 100, 120, 2), entry('overlap', 110, 100, 2))).toBe('overlap');
    expect(winner(entry('bulk', 105, 100, 12), entry('overlap', 100, 101, 12))).toBe('overlap');
  });
});
