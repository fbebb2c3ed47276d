import { heat, jacobi } from '../../bench/tuning/stencils.js';
import { partitionOf } from '../../src/topology/simulator/simulate.js';
import { estimated } from '../../src/tuner/benchmark/estimate.js';
import { bestAlone, explain } from '../../src/tuner/explain/explain.js';
import { outputsAgree } from '../../src/tuner/select/check-output.js';
import { budgetNeeded, byPreference } from '../../src/tuner/select/select.js';
import { gpu, host, hub } from '../topology/machines.js';
import { decide, lengths, noisy } from './decide.js';

const cube = heat([256, 256, 256]);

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
  const found = await decide(noisy(host(gpu(12), gpu(0.3), gpu(12))), heat([768, 256, 256]));
  expect(found.plan.tiles).toEqual([3, 1, 1]);
  expect(partitionOf(found).owners[1]).not.toBe(1);
});

test('tiles follow speed, but noise alone leaves them equal', async () => {
  const unlike = await decide(noisy(host(gpu(12), gpu(12, { speed: 0.5 }))), jacobi([6000, 6000]));
  expect(Math.abs(lengths(unlike)[unlike.plan.placement.indexOf(0)] - 4000)).toBeLessThan(120);
  expect(lengths(await decide(noisy(host(gpu(12), gpu(12))), jacobi([6000, 6000])))).toEqual([3000, 3000]);
});

test.each([
  [0.5, 'gpu:0:other'],
  [1, 'gpu:0'],
])("a card's other interface, at %d times the time, gives %s", async (factor, name) => {
  const machine = noisy(host(gpu(12)));
  const other = {
    ...machine,
    devices: [{ ...machine.devices[0], name: 'gpu:0:other' }],
    async open(...args) {
      const trial = await machine.open(...args);
      return { ...trial, time: async (...more) => factor * (await trial.time(...more)) };
    },
  };
  const { plan, explanation } = await decide({ ...machine, throughOtherInterface: async () => other }, cube);
  expect(plan.devices).toEqual([name]);
  expect(explanation.notes).toContainEqual(expect.stringContaining(`Of its two interfaces, ${name} (`));
});

test('an interface that does not work is passed over', async () => {
  const machine = noisy(host(gpu(12)));
  const other = { ...machine, open: () => Promise.reject(new Error('It could not compile a kernel.')) };
  const { plan } = await decide({ ...machine, throughOtherInterface: async () => other }, cube);
  expect(plan.devices).toEqual(['gpu:0']);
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
  const candidates = () => [{}, { march: 2 }, { march: 4 }];
  const devices = machine.devices.map((device) => ({ ...device, rules: { ...device.rules, candidates } }));
  return { ...machine, devices, open };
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
  const winner = (...entries) => byPreference(estimated(entries))[0].plan.schedule;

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

  test('411 µs against 524 µs from single timings is no tie, and a budget is named', async () => {
    const { findings, model } = await decide(noisy(host(gpu(12), gpu(12))), cube);
    const once = (candidate, seconds) => ({
      ...candidate,
      seconds,
      doubt: 0.2,
      measured: { mean: seconds, margin: seconds, samples: 1 },
    });
    const [winner, others] = [
      { ...once(findings.winner, 524e-6), isDefault: true },
      [once(findings.others[0], 411e-6)],
    ];
    const { time, notes, runnersUp } = explain(model, {
      ...findings,
      winner,
      others,
      budgetNeeded: budgetNeeded(winner, others, 1),
    });
    expect([time, runnersUp[0].time]).toEqual(['524 µs ± 40%', '411 µs ± 40%']);
    expect(runnersUp[0].why).toBe('the timings were too few to tell the two apart, so the default stays');
    expect(notes.at(-1)).toMatch(/too short to decide. About 3 s would do/);
    expect(findings.budgetNeeded).toBeUndefined();
  });

  test('the best plan on one device is no slower than one that was run on another card', () => {
    const on = (devices, seconds) => ({
      ...entry('bulk', seconds, seconds, 1),
      devices,
      seconds,
      doubt: 0.01,
    });
    const [winner, usual] = [on([0, 1], 8), on([0], 20)];
    expect(bestAlone({ winner, others: [usual], alone: { ...usual, devices: [1], predicted: 24 } })).toBe(
      usual,
    );
  });

  test('timings overrule the model when they are clear, and not when they are noise', () => {
    expect(winner(entry('bulk', 100, 120, 2), entry('overlap', 110, 100, 2))).toBe('overlap');
    expect(winner(entry('bulk', 105, 100, 12), entry('overlap', 100, 101, 12))).toBe('overlap');
  });
});
