import fc from 'fast-check';
import * as halocline from 'halocline';
import { roundsFor } from '../../src/halo/rounds.js';
import { SwapAhead } from '../../src/halo/swap-ahead.js';
import { propertySettings } from '../support/random-plan.js';
import { ripplesOn } from './ripples.js';

const twoDevices = { devices: ['cpu:wasm', 'cpu:wasm'], threads: 1, tiles: [2, 2], haloDepth: 3 };

async function cellsAfter(calls, plan) {
  const ripples = ripplesOn(halocline);
  const session = await halocline.start(ripples, { plan });
  for (const [call, number] of calls) {
    if (call === 'step') await session.step(number);
    else if (call === 'values') await session.values();
    else if (call === 'setParams') await session.setParams({ damping: 1 - number / 100 });
    else
      await session.write(
        call,
        new Float32Array(24 * 20).map((_, cell) => ((cell * number) % 5) / 16),
      );
  }
  await session.close();
  return ripples.volume.fields.u.data;
}

test('halos that were swapped ahead are not trusted after any call that could outdate them', async () => {
  const call = fc.constantFrom('step', 'step', 'step', 'step', 'values', 'setParams', 'u', 'old', 'c');
  const calls = fc.array(fc.tuple(call, fc.integer({ min: 1, max: 7 })), { minLength: 8, maxLength: 14 });
  await fc.assert(
    fc.asyncProperty(calls, fc.constantFrom('overlap', 'split'), async (calls, schedule) => {
      const alone = await cellsAfter(calls, { devices: 'cpu:wasm', threads: 1 });
      expect(await cellsAfter(calls, { ...twoDevices, schedule })).toEqual(alone);
    }),
    propertySettings(10),
  );
});

test('a run that comes back after every round swaps no more than it would under bulk', async () => {
  const bytesUnder = async (schedule) => {
    const plan = { ...twoDevices, schedule, balance: false };
    return (await halocline.run(ripplesOn(halocline), { steps: 12, every: 3, onProgress() {}, plan }))
      .bytesSwapped;
  };
  expect(await bytesUnder('overlap')).toBe(await bytesUnder('bulk'));
});

test('a burst swaps ahead for one like itself, unless it is the last or the caller came between', () => {
  const ahead = new SwapAhead();
  const burst = (steps, goesOn = true) =>
    ahead
      .around(roundsFor(steps, 4, 'fields'), goesOn)
      .map(({ kind, depth, steps, swapped }) =>
        kind === 'swap' ? `swap ${depth}` : `${steps}${swapped ? ' swapped' : ''}`,
      )
      .join(', ');
  ahead.forget();
  expect([burst(8), burst(1), burst(2)]).toEqual(['4, 4, swap 4', '1 swapped, swap 1', '2, swap 2']);
  ahead.forget();
  expect([burst(2), burst(2), burst(2, false)]).toEqual(['2', '2, swap 2', '2 swapped']);
});
