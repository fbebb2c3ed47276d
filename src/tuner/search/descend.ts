/** A change must gain this much to be worth making. */
const GAIN = 0.9995;

/** Takes the first improving neighbour again and again, and looks at no more than `looks` in all. */
export function descend<T>(
  start: T,
  costOf: (item: T) => number,
  around: (item: T) => Iterable<T>,
  looks: number,
): T {
  let best = start;
  for (let improved = true; improved;) {
    improved = false;
    for (const next of around(best)) {
      if (looks-- <= 0) return best;
      improved = costOf(next) < GAIN * costOf(best);
      if (!improved) continue;
      best = next;
      break;
    }
  }
  return best;
}
