// node bench/tuning/study.js [quality] [fluidx3d] [partans] [scaling] [--seed 1] [--trees 200] [--limit 2000] [--blind 21]
// Prints the tables in docs/tuning.md and docs/simulator.md. All is simulated, so every machine prints the same.
// For `quality`: the first tree's seed, the number of trees, the most simulations in each search for the best plan,
// and the number of trees on which a tuner that is blind to the wiring is run too.
import { parseArgs } from 'node:util';
import '../../scripts/build.js';

const defaults = { seed: 1, trees: 200, limit: 2000, blind: 21 };
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: Object.fromEntries(Object.keys(defaults).map((name) => [name, { type: 'string' }])),
});
const settings = { ...defaults };
for (const [name, text] of Object.entries(values)) {
  if (!/^\d+$/.test(text)) throw new Error(`--${name} is ${text}, but must be a whole number.`);
  settings[name] = Number(text);
}

const parts = {
  quality: async () => (await import('./quality.js')).qualityTable(settings),
  fluidx3d: async () => (await import('./fluidx3d.js')).fluidTable(),
  partans: async () => (await import('./partans.js')).partansTable(),
  scaling: async () => (await import('./scaling.js')).scalingTable(),
};

for (const name of positionals.length > 0 ? positionals : Object.keys(parts)) {
  if (!Object.hasOwn(parts, name))
    throw new Error(`No part is named ${name}. Use ${Object.keys(parts).join(', ')}.`);
  const [heading, ...rows] = await parts[name]();
  console.log(`\nSimulated: ${name}\n`);
  for (const row of [heading, heading.map(() => '---'), ...rows]) console.log(`| ${row.join(' | ')} |`);
}
