/**
 * What suites are made of. A file in suites/ default-exports `({ quick }) => cases`, where a case is
 *
 *     { name, against?, unit?, atLeast?, atMost?, measure() }
 *
 * `against` names the baseline, `unit` defaults to Gcell/s, and `atLeast` or `atMost` is the target for
 * `value / baseline`. `measure` resolves to `{ value, baseline?, bytesPerCell?, ...details }`, or to
 * `{ skipped: reason }`. With `quick`, a suite uses tiny sizes that only show that it works.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { start } from '../dist/src/index.js';
import { Bench } from 'tinybench';

const MIN_ROUNDS = 3;
const MAX_ROUNDS = 9;
const LONG_ROUNDS = 40;
/** Rounds past the minimum stop once a case has been timed for this long. */
const CASE_SECONDS = 6;
/** Threads spin for a while after their work, which would slow whoever is timed next. */
const REST_MS = 60;

async function statisticsOf(seconds) {
  const samples = seconds.values();
  const bench = new Bench({ time: 0, iterations: seconds.length, warmup: false, throws: true });
  bench.add('samples', () => ({ overriddenDuration: 1000 * samples.next().value }), { async: false });
  const [{ result }] = await bench.run();
  const { p50, mad, mean } = result.latency;
  return { median: p50 / 1000, deviation: mad / 1000, mean: mean / 1000, seconds };
}

/** Times one call. An action that resolves to a number has timed itself, in seconds. */
async function secondsOf(action) {
  await sleep(REST_MS);
  const bench = new Bench({ time: 0, iterations: 1, warmup: false, throws: true });
  bench.add('action', async () => {
    const seconds = await action();
    return typeof seconds === 'number' ? { overriddenDuration: 1000 * seconds } : undefined;
  });
  const [{ result }] = await bench.run();
  return result.latency.p50 / 1000;
}

/**
 * Times actions in turn, round after round, so that a machine whose speed drifts treats them alike.
 * A first round warms them up and is not counted; `check` runs after it. Gives each one's `median` seconds.
 */
export async function interleave(actions, check, leastRounds = MIN_ROUNDS) {
  for (const action of actions) await action();
  await check?.();
  const seconds = actions.map(() => []);
  const deadline = performance.now() + 1000 * CASE_SECONDS;
  for (let round = 0; round < leastRounds || (round < MAX_ROUNDS && performance.now() < deadline); round++) {
    for (const [place, action] of actions.entries()) seconds[place].push(await secondsOf(action));
  }
  return Promise.all(seconds.map(statisticsOf));
}

/**
 * As `interleave`, for timings that jump between two levels, as those of several threads do when a host moves its
 * virtual cores about. A median would fall on either, so this gives each one's `mean` over many more rounds.
 */
export async function meansOf(actions, { quick, check }) {
  const timings = await interleave(actions, check, quick ? MIN_ROUNDS : LONG_ROUNDS);
  return { timings, means: timings.map(({ mean }) => mean) };
}

export const cellsOf = (shape) => shape.reduce((cells, size) => cells * size, 1);

/** `256³`, `4096²` or `3×4000×4000` */
export function nameOfShape(shape) {
  const power = shape.every((size) => size === shape[0]) && { 2: '²', 3: '³' }[shape.length];
  return power ? `${shape[0]}${power}` : shape.join('×');
}

/**
 * Races two contenders, each `{ cells, step(steps) }`, and gives a case's measurement in Gcell/s.
 * `check` runs when both have done `steps` steps.
 */
export async function race(ours, baseline, steps, check) {
  const contenders = [ours, baseline];
  const timings = await interleave(
    contenders.map((contender) => () => contender.step(steps)),
    check,
  );
  const [value, baselineValue] = timings.map(
    ({ median }, place) => (contenders[place].cells * steps) / median / 1e9,
  );
  return { value, baseline: baselineValue, steps, timings };
}

/** Calls `use` with a contender whose data is already on the devices, so that only stepping is timed. */
export async function withStencil(stencil, plan, use) {
  const session = await start(stencil, { plan });
  try {
    return await use({
      cells: cellsOf(stencil.volume.shape),
      plan: session.plan,
      step: async (steps) => void (await session.step(steps)),
      read: async (field) => (await session.read(field)).data,
    });
  } finally {
    await session.close();
  }
}

/** Calls `use` with what each of `openers` hands to its callback, while all are open. */
export function withAll([open, ...rest], use, opened = []) {
  return open ? open((contender) => withAll(rest, use, [...opened, contender])) : use(opened);
}

/** Throws unless two arrays agree to within `tolerance` of the range of the expected values. */
export function checkSame(what, actual, expected, tolerance) {
  let [low, high, worst] = [Infinity, -Infinity, 0];
  for (let cell = 0; cell < expected.length; cell++) {
    low = Math.min(low, expected[cell]);
    high = Math.max(high, expected[cell]);
    worst = Math.max(worst, Math.abs(actual[cell] - expected[cell]));
  }
  if (!(high > low)) throw new Error(`${what} is ${low} everywhere, so comparing it shows nothing.`);
  if (actual.length !== expected.length || !(worst <= tolerance * (high - low))) {
    throw new Error(`The two sides disagree on ${what}: by ${worst}, in values from ${low} to ${high}.`);
  }
}
