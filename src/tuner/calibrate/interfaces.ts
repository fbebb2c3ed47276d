import { bytesPerOuterCell, defaultCap } from '../../plan/memory.js';
import { usesF64 } from '../../stencil/program.js';
import { groupsBy, type Machine } from '../../topology/machine.js';
import { isClearlyLess } from '../../topology/statistics.js';
import type { TimeBudget } from '../../topology/time-budget.js';
import { product } from '../../volume/box.js';
import type { InterfaceRace } from '../candidate.js';
import { completed } from '../model.js';
import { race } from '../timing/race.js';
import { shrunk } from '../timing/samples.js';
import { Trials } from '../timing/trials.js';

/** Enough to fill a card, since no speed is known yet. */
const SAMPLE_CELLS = 2 ** 22;

/** Times the default plan on each machine in turn. With two cards it includes their swaps. */
async function timeOnBoth(
  trials: Trials,
  machines: readonly Machine[],
  cards: readonly number[],
  budget: TimeBudget,
) {
  const whole = trials.subjectAt().program;
  const bytes = Math.min(trials.scratchBytes, (defaultCap(machines[0].devices[cards[0]]) ?? Infinity) / 8);
  const cells = cards.length * Math.min(SAMPLE_CELLS, bytes / bytesPerOuterCell(whole));
  const { program } = trials.subjectAt(shrunk(whole.shape, cells));
  const sides = machines.map((machine) => new Trials(machine, trials.subjectAt, trials.budget));
  try {
    const runners = [];
    for (const side of sides) {
      const placed = completed(program, side.machine.devices, cards.slice(0, product(program.shape)));
      runners.push({ trial: (await side.open([placed]))[0], variant: placed.plan });
    }
    return await race(trials, runners, budget, { rounds: 6, dropLosers: true });
  } finally {
    await Promise.all(sides.map((side) => side.close()));
  }
}

/** The machine with each family of cards on the faster of its two interfaces. The usual one wins a tie. */
export async function raceInterfaces(
  trials: Trials,
  budget: TimeBudget,
): Promise<{ machine: Machine; interfaces: InterfaceRace[] }> {
  let { machine } = trials;
  const interfaces: InterfaceRace[] = [];
  for (const family of groupsBy(machine, ({ capabilities }) => capabilities.family)) {
    const other = await machine.throughOtherInterface?.(family);
    const [first] = family;
    if (!other || (usesF64(trials.subjectAt().program) && !other.devices[first].capabilities.f64)) continue;
    if (!budget.affords()) break;
    const machines = [machine, other];
    // A fault of the usual interface will show again in a moment, and one of the other is no reason to stop.
    const timings = await timeOnBoth(trials, machines, family.slice(0, 2), budget).catch(() => undefined);
    if (!timings) continue;
    const results = machines.map(({ devices }, side) => ({
      name: devices[first].name,
      measured: timings[side],
    }));
    if (isClearlyLess(timings[1], timings[0])) machine = other;
    interfaces.push(machine === other ? results.toReversed() : results);
  }
  return { machine, interfaces };
}
