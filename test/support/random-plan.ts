import fc from 'fast-check';
import { schedules, transferOrders } from '../../src/halo/strategy.js';
import { sizesInProportion } from '../../src/halo/tiling.js';

const whole = (min, max) => fc.integer({ min, max });

/** Plans for a shape: uneven tiles down to one cell thick, dealt out anyhow to some of `deviceLists`. */
export function randomPlans(shape, deviceLists) {
  const mostCuts = [6, 4, 3, 2][shape.length - 1];
  const sizes = (size) =>
    fc
      .array(whole(1, 5), { minLength: 1, maxLength: Math.min(size, mostCuts) })
      .map((weights) => sizesInProportion(size, weights));
  return fc.noBias(
    fc
      .record({
        devices: fc.constantFrom(...deviceLists),
        tileSizes: fc.tuple(...shape.map(sizes)),
        deal: whole(0, 1000),
        haloDepth: whole(1, shape.length > 2 ? 3 : 5),
        schedule: fc.constantFrom(...schedules),
        transfers: fc.constantFrom(...transferOrders),
        threads: whole(1, 2),
        kernels: fc.record({
          block: fc.tuple(...shape.map((size) => whole(1, size))),
          blockSteps: whole(1, 5),
        }),
      })
      .map(({ deal, ...plan }) => {
        const count = plan.tileSizes.reduce((total, { length }) => total * length, 1);
        const devices = plan.devices.slice(0, count);
        const owner = (tile) => (tile < devices.length ? tile + deal : (deal * tile) >> 2) % devices.length;
        return { ...plan, devices, placement: Array.from({ length: count }, (_, tile) => owner(tile)) };
      }),
  );
}

/** `HALOCLINE_CASES=20 HALOCLINE_SEED=7 npm test` runs twenty times the cases, and other ones. */
export function propertySettings(numRuns) {
  return {
    numRuns: numRuns * Number(process.env.HALOCLINE_CASES ?? 1),
    seed: Number(process.env.HALOCLINE_SEED ?? 1),
    endOnFailure: true,
  };
}
