// node one-run.js <case> <setting> <side> <steps>: one run in a new process. It prints what the run cost, as JSON.
import { run, stencil, volume } from '../../../dist/src/index.js';
import { peakMemory } from '../../peak.js';
import { problems } from '../../problems.js';

const [name, ...numbers] = process.argv.slice(2);
const [setting, side, steps] = numbers.map(Number);

const cases = {
  threads: async () => [(await problems.heat([side, side, side])).stencil, { threads: setting }],
  box() {
    const picture = volume({ shape: [side, side], fields: { u: 'f32' }, boundary: 'reflect' });
    picture.fields.u.data.fill(1);
    const blur = stencil(picture, { constants: { radius: setting } }).apply(({ u }, { radius }) => {
      let sum = 0;
      for (let i = -radius; i <= radius; i++) for (let j = -radius; j <= radius; j++) sum += u(i, j);
      return { u: sum / (2 * radius + 1) ** 2 };
    });
    return [blur, {}];
  },
};

const [described, plan] = await cases[name]();
const [start, used] = [performance.now(), process.cpuUsage()];
await run(described, { steps, plan: { devices: 'cpu:native', ...plan } });
const { user, system } = process.cpuUsage(used);
const seconds = (performance.now() - start) / 1000;
console.log(
  JSON.stringify({ seconds, processorSeconds: (user + system) / 1e6, megabytes: peakMemory() / 1e6 }),
);
