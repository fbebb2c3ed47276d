import { tuneOn } from '../../bench/tuning/quality.js';
import { heat, jacobi } from '../../bench/tuning/stencils.js';
import { compile } from '../../src/stencil/compile.js';
import { partitionOf } from '../../src/topology/simulator/simulate.js';
import { cluster } from '../../src/topology/tree/presets.js';
import { estimated } from '../../src/tuner/benchmark/estimate.js';
import { explain } from '../../src/tuner/explain/explain.js';
import { PerformanceModel } from '../../src/tuner/model.js';
import { outputsAgree } from '../../src/tuner/select/check-output.js';
import { budgetNeeded, byPreference } from '../../src/tuner/select/select.js';
import { gpu, host, hub, machineOf } from '../topology/machines.js';

async function decide(machine, stencil, options = {}) {
  const { findings } = await tuneOn(machine, stencil, {
    usualDevices: [...machine.devices.keys()],
    ...options,
  });
  const model = PerformanceModel.fitted(compile(stencil), machine.devices, findings);
  return { ...findings, ...findings.winner, findings, model, explanation: explain(model, findings) };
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
  const found = await decide(noisy(host(gpu(12), gpu(0.3), gpu(12))), heat([768, 256, 256]));
  expect(found.plan.tiles).toEqual([3, 1, 1]);
  expect(partitionOf(found).owners[1]).not.toBe(1);
});

test('tiles follow speed, but noise alone leaves them equal', async () => {
  const unlike = await decide(noisy(host(gpu(12), gpu(12, { speed: 0.5 }))), jacobi([6000, 6000]));
  expect(Math.abs(lengths(unlike)[unlike.plan.placement.indexOf(0)] - 4000)).toBeLessThan(120);
  expect(lengths(await decide(noisy(host(gpu(12), gpu(12))), jacobi([6000, 6000])))).toEqual([3000, 3000]);
});

describe('memory', () => {
  const tree = host(gpu(12, { memory: 2 ** 26 }), gpu(12, { memory: 2 ** 28 }));
  const caps = [2 ** 26, 2 ** 28].map((bytes) => Math.floor(0.85 * bytes));

  test('caps a tile, and the plan keeps the caps', async () => {
    const found = await decide(noisy(tree), jacobi([5600, 5600]));
    expect([found.devices, found.plan.memory]).toEqual([[0, 1], caps]);
    expect(
      (lengths(found)[found.plan.placement.indexOf(0)] + found.plan.haloDepth) * 5600 * 8,
    ).toBeLessThanOrEqual(caps[0]);
  });

  test('a volume that fits nowhere streams, and the card on the narrow link gets less of it', async () => {
    const small = (rate) => gpu(rate, { memory: 2 ** 26 });
    const { plan, explanation, seconds, usual } = await decide(
      noisy(host(small(0.5), small(0.15))),
      jacobi([8000, 8000]),
    );
    expect(explanation.plan).toMatch(/streamed/);
    const cells = plan.tileSizes.reduce((total, sizes) => total * (Math.max(...sizes) + plan.haloDepth), 1);
    expect(8 * cells).toBeLessThan(caps[0]);
    const [wide, narrow] = [0, 1].map((device) => plan.placement.filter((owner) => owner === device).length);
    expect(wide).toBeGreaterThan(2 * narrow);
    expect(seconds).toBeLessThan(usual.predicted / 1.3);
  });

  test('a volume that its host cannot hold is refused', async () => {
    const machine = noisy(tree);
    const devices = machine.devices.map((device) => ({
      ...device,
      host: { memoryBytes: 2 ** 29, isLocal: true },
    }));
    await expect(decide({ ...machine, devices }, jacobi([8000, 8000]))).rejects.toThrow(
      /No plan fits in memory.*244 MiB for its fields.*has 512 MiB/,
    );
  });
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

test('heavy neighbours stay on one host, so that the network carries one cut', async () => {
  const found = await decide(noisy(cluster(host(gpu(12), gpu(12), gpu(12)), 2, 1e9)), heat([1536, 256, 256]));
  const hosts = partitionOf(found).owners.map((device) => Math.floor(device / 3));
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

  test('timings overrule the model when they are clear, and not when they are noise', () => {
    expect(winner(entry('bulk', 100, 120, 2), entry('overlap', 110, 100, 2))).toBe('overlap');
    expect(winner(entry('bulk', 105, 100, 12), entry('overlap', 100, 101, 12))).toBe('overlap');
  });
});
