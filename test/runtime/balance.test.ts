import { evenOut } from '../../src/plan/even-out.js';
import { assignmentsOf } from '../../src/plan/assignments.js';
import { Balancer } from '../../src/runtime/adapt/balancer.js';
import { affordableSizes } from '../../src/plan/room.js';
import { allocationOf } from '../../src/runtime/setup.js';
import { runWith } from '../../src/runtime/run.js';
import { setUp } from '../../src/runtime/arguments/admission.js';
import { Stepper } from '../../src/runtime/stepper.js';
import { compile } from '../../src/stencil/compile.js';
import { outcomeOf } from './ripples.js';
import { ripples, undisturbed } from './undisturbed.js';

describe('new cuts', () => {
  test.each([
    ['two slabs', [[45, 45], [8]], [0, 1], [1, 1], [[60, 30], [8]]],
    [
      'a grid',
      [
        [6, 6],
        [45, 45],
      ],
      [0, 1, 0, 1],
      [1, 1],
      [
        [6, 6],
        [60, 30],
      ],
    ],
    ['two threads beside a slower device', [[30, 30, 30]], [0, 0, 1], [2, 1], [[36, 36, 18]]],
    [
      'a chequerboard, which no cut helps',
      [
        [6, 6],
        [6, 6],
      ],
      [0, 1, 1, 0],
      [1, 1],
      [
        [6, 6],
        [6, 6],
      ],
    ],
  ])('suit a device at half speed in %s', (_, sizes, placement, threads, expected) => {
    expect(evenOut(sizes, assignmentsOf({ placement, threads }), [1, 2])).toEqual(expected);
  });

  test('stop short of a memory cap', async () => {
    const plan = { devices: ['cpu:wasm', 'cpu:wasm'], tiles: [2, 1], haloDepth: 1, threads: 1 };
    const program = compile(ripples([200, 62]));
    const sizesUnder = async (memory) =>
      affordableSizes(await allocationOf(await setUp(program, { ...plan, memory })), [[180, 20], [62]]);
    expect(await sizesUnder(null)).toEqual([[180, 20], [62]]);
    const [[first]] = await sizesUnder(270_000);
    expect(first).toBeGreaterThan(100);
    expect(first).toBeLessThan(180);
  });
});

describe('when to move', () => {
  const plan = {
    devices: ['a', 'b'],
    tileSizes: [[45, 45]],
    placement: [0, 1],
    threads: [1, 1],
    balance: true,
  };
  const [even, slow, reversed] = [
    [0.2, 0.21],
    [0.125, 0.25],
    [0.25, 0.125],
  ];
  const times = (count, busy) => Array(count).fill(busy);
  function adviceAfter(bursts, { stepsLeft = Infinity, seconds = 0.25, bytes = 0, ...changes } = {}) {
    const [balancer, used] = [new Balancer(bytes), { ...plan, ...changes }];
    for (const busy of bursts) {
      balancer.note(used, 10, { seconds, workers: busy.map((computeSeconds) => ({ computeSeconds })) });
      const advice = balancer.advise(used, stepsLeft);
      if (advice) return advice;
    }
  }

  test('after four uneven windows running', () => expect(adviceAfter(times(4, slow))).toEqual([[60, 30]]));

  test('by the usual times, and not by a spike among them', () =>
    expect(adviceAfter([slow, [0.125, 9], slow, slow])).toEqual([[60, 30]]));

  test('later, the more there is to move', () => {
    expect(adviceAfter(times(20, slow), { bytes: 1e9 })).toBeUndefined();
    expect(adviceAfter(times(30, slow), { bytes: 1e9 })).toEqual([[60, 30]]);
  });

  test.each([
    ['for one spike', [...times(5, even), [0.2, 9], ...times(5, even)]],
    ['for slowness that keeps passing', times(9, [slow, slow, slow, even]).flat()],
    ['for devices that take turns to lag', times(9, [slow, slow, reversed]).flat()],
    ['for a device at 86%', times(20, [0.215, 0.25])],
    ['for a plan that says not to', times(20, slow), { balance: false }],
    ['for the threads of one device', times(20, slow), { devices: ['a'], placement: [0, 0], threads: [2] }],
    ['just before the end', times(20, slow), { stepsLeft: 5 }],
    ['when the time goes on swaps', times(20, slow), { seconds: 5 }],
  ])('never %s', (...[, bursts, options]) => expect(adviceAfter(bursts, options)).toBeUndefined());
});

describe('moving', () => {
  test.each([['cpu:wasm'], ['soft-gpu']])(
    'on %s sends only cells that change worker, and keeps the bits',
    async (device) => {
      const subject = ripples();
      const plan = {
        devices: [device, device],
        tiles: [2, 2],
        placement: [0, 0, 1, 1],
        threads: 1,
        haloDepth: 3,
      };
      const stepper = await Stepper.open(subject, { plan });
      const stepTo = async (step) => {
        while (stepper.step < step) await stepper.advance(step - stepper.step, false);
      };
      await stepTo(7);
      const bytesPerRow = 20 * (3 * 4 + 1);
      expect(
        await stepper.group.recut([
          [17, 7],
          [3, 17],
        ]),
      ).toBe(5 * bytesPerRow);
      expect(
        await stepper.group.recut([
          [1, 23],
          [19, 1],
        ]),
      ).toBe(16 * bytesPerRow);
      await stepTo(20);
      const result = {
        steps: 20,
        converged: false,
        values: await stepper.values(),
        records: stepper.records(),
      };
      await stepper.close();
      expect(outcomeOf(subject, result)).toEqual(await undisturbed(20, device));
    },
  );

  test('a run gives a slowed device fewer cells, and ends with that plan and the same bits', async () => {
    const shape = [256, 256];
    const [subject, stop] = [ripples(shape), new AbortController()];
    let stepper;
    const result = await runWith(
      subject,
      {
        steps: Infinity,
        plan: { devices: ['cpu:wasm', 'cpu:wasm'], tiles: [2, 1], threads: 1 },
        signal: stop.signal,
        onProgress: () => stepper.group.setup.plan.tileSizes[0][0] > 128 && stop.abort(),
      },
      { faults: { slowdown: [1, 20] }, onStart: (started) => (stepper = started) },
    );
    expect(result.plan.tileSizes[0][1]).toBeLessThan(128);
    expect(outcomeOf(subject, result)).toEqual(await undisturbed(result.steps, 'cpu:wasm', shape));
  });
});
