import { run, stencil, volume } from 'halocline';
import { compile } from '../../../src/stencil/compile.js';
import { oracle } from '../../support/oracle.js';
import { devices, noise, withCompiler } from './support.js';

withCompiler(
  'a sweep of a tile that outgrows the cache, whose stores go past it, reaches every cell',
  async () => {
    const [rows, columns] = [3001, 4099];
    const made = volume({
      shape: [rows, columns],
      fields: { u: 'f32', across: 'f32', down: 'f32' },
      boundary: 'edge',
    });
    const { u, across, down } = made.fields;
    for (let cell = 0; cell < u.size; cell++) u.data[cell] = (cell * 7919) % 1009;
    const slopes = stencil(made).apply(({ u }) => ({ across: u(0, 1) - u(0, -1), down: u(1, 0) - u(0, 0) }));
    await run(slopes, { steps: 1, plan: { devices: 'cpu:native', tiles: [1, 1], threads: 3 } });
    let wrong = 0;
    for (let i = 0; i < rows; i++) {
      for (let j = 0, cell = i * columns; j < columns; j++, cell++) {
        const [left, right] = [u.data[j > 0 ? cell - 1 : cell], u.data[j < columns - 1 ? cell + 1 : cell]];
        const below = u.data[i < rows - 1 ? cell + columns : cell];
        if (across.data[cell] !== right - left || down.data[cell] !== below - u.data[cell]) wrong++;
      }
    }
    expect(wrong).toBe(0);
  },
);

describe.each(devices)('%s', (device) => {
  test.each(['reflect', 'periodic'])(
    'a large box under %s keeps its loop, and gives the bits of JavaScript',
    async (boundary) => {
      const made = volume({ shape: [33, 75], fields: { u: 'f64' }, boundary });
      made.fields.u.data.set(noise(made.fields.u.size));
      const blur = stencil(made).apply(({ u }) => {
        let sum = 0;
        for (let i = -15; i <= 15; i++)
          for (let j = -15; j <= 15; j++) sum += u(i, j) * (1 / (1 + i * i + 2 * j * j));
        return { u: sum };
      });
      expect(compile(blur).passes[0].rolled).toBeDefined();
      const { fields } = oracle(blur, 1);
      await run(blur, { steps: 1, plan: { devices: device } });
      expect([...made.fields.u.data]).toEqual([...fields.u]);
    },
  );
});
