/**
 * The tuner on the rig's emulated cards, with heat 128³. Every figure is emulated, and 250 times slower than a card's
 * (500 on `eight`).
 * `npm run bench -- "emulated x79"` takes one machine.
 */
import { missingPackage } from '../../scripts/rig/stand-in.js';
import { mean } from '../../dist/src/topology/statistics.js';
import { sharedLinks, tryOnRig } from '../tuning/rig.js';

const FULL = {
  shape: [128, 128, 128],
  budget: 30,
  topologyRuns: 3,
  sweepSeconds: 120,
  depths: [1, 2, 3, 4, 8],
  repeats: 3,
};
const TWICE_AS_SLOW = { ...FULL, budget: 60, sweepSeconds: 240 };
const QUICK = { shape: [32, 32, 32], budget: 5, topologyRuns: 1, sweepSeconds: 1, depths: [2], repeats: 1 };

function casesFor(machine, settings) {
  let report;
  const measure = (pick) => async () =>
    missingPackage()
      ? { skipped: `the rig needs ${missingPackage()}` }
      : pick(await (report ??= tryOnRig(machine, settings)));
  const speedAgainst = (key, against, atLeast) => ({
    name: `emulated ${machine}: tuned`,
    unit: 'steps/s',
    against,
    atLeast,
    measure: measure(({ seconds, sameBits, usesStoredPlan, ...details }) => {
      if (!sameBits || !usesStoredPlan)
        throw new Error(`A run did not take the tuned plan, or gave other bits than one card.`);
      return { value: 1 / seconds.tuned, baseline: 1 / seconds[key], ...(key === 'swept' && details) };
    }),
  });
  return [
    speedAgainst('swept', 'best of a sweep', 0.95),
    speedAgainst('usual', 'default plan', 1),
    speedAgainst('blind', 'a blind tuner'),
    {
      name: `emulated ${machine}: topology right`,
      unit: 'runs',
      against: 'all runs',
      atLeast: 1,
      measure: measure(({ topologies }) => ({
        value: topologies.filter((found) => found === sharedLinks[machine]).length,
        baseline: topologies.length,
        topologies,
      })),
    },
    {
      name: `emulated ${machine}: simulator's worst error`,
      unit: '%',
      against: 'the limit',
      atMost: 1,
      measure: measure(({ errors, sweepErrors }) => ({
        value: 100 * Math.max(...errors.map(Math.abs)),
        baseline: 15,
        meanOverSweep: 100 * mean(sweepErrors.map(Math.abs)),
      })),
    },
  ];
}

export default ({ quick }) =>
  quick
    ? casesFor('small', QUICK)
    : Object.keys(sharedLinks)
        .filter((machine) => machine !== 'small')
        .flatMap((machine) => casesFor(machine, machine === 'eight' ? TWICE_AS_SLOW : FULL));
