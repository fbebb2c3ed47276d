import { stencil, volume } from 'halocline';
import { layoutOf } from '../../../src/codegen/cpu/layout.js';
import { completeCpuKernel } from '../../../src/device/cpu/kernel.js';
import { parallelismOf, sharedWavesOf } from '../../../src/device/cpu/regions.js';
import { compile } from '../../../src/stencil/compile.js';
import { boxOf, cellsIn, intersect, product } from '../../../src/volume/box.js';
import { bytesOf, devices, noise, open, roundOf, wholeTile } from './support.js';

/** A wave equation that reads two cells down and one up along every axis. It overwrites `old` in place. */
function lopsided(shape, boundary = 'edge') {
  const around = shape.flatMap((_, axis) =>
    [-2, 1].map((by) => shape.map((_, other) => (other === axis ? by : 0))),
  );
  const made = volume({ shape, fields: { u: 'f32', old: 'f32' }, boundary });
  return stencil(made, { constants: { around, here: shape.map(() => 0) } })
    .apply(({ u, old }, { around, here }) => ({
      u: around.reduce((sum, offset) => sum + u(...offset), 0) / around.length - 0.3 * old(...here),
      old: u(...here),
    }))
    .reduce('most', 'max', ({ u }, { here }) => u(...here));
}

function wavesFor(program, steps, threads, kernel = {}) {
  const layout = layoutOf(program, program.shape);
  const settings = { program, layout, threads, maxStrips: 512, ...completeCpuKernel(program, kernel) };
  return sharedWavesOf(settings, roundOf(program, steps, 'nothing').sweeps);
}

/** Only the shape of the volume is wanted, not its memory. */
const reshaped = (described, shape) => ({ ...compile(described), shape });

test.each([
  [[300_000], 5],
  [[515, 700], 7],
  [[90, 101, 120], 24],
  [[21, 22, 23, 70], 16],
])('the regions of %j for %i threads cover each cell of each sweep once', (shape, threads) => {
  const waves = wavesFor(compile(lopsided(shape, { fixed: 0 })), 9, threads);
  expect(waves[0].regions.length).toBeGreaterThan(threads);
  for (const { strips, regions } of waves) {
    for (const strip of strips) {
      const boxes = regions
        .map(({ spans }) =>
          intersect(strip, {
            low: spans.map(({ low, slope }, axis) => low + slope * strip.skew[axis]),
            high: spans.map(({ high, slope }, axis) => high - slope * strip.skew[axis]),
          }),
        )
        .filter(cellsIn);
      const total = boxes.reduce((sum, box) => sum + cellsIn(box), 0);
      const overlapping = boxes.some((box, index) =>
        boxes.slice(0, index).some((other) => cellsIn(intersect(box, other))),
      );
      expect([total, overlapping]).toEqual([product(shape), false]);
    }
  }
});

test('heat 256³ and Jacobi 4096² can keep 48 of 64 threads busy, and a small sweep stays on one', () => {
  const small = (shape) => stencil(volume({ shape, fields: { u: 'f32' }, boundary: { fixed: 0 } }));
  const heat = small([64, 64, 64]).apply(({ u }) => ({
    u:
      0.4 * u(0, 0, 0) +
      0.1 * (u(-1, 0, 0) + u(1, 0, 0) + u(0, -1, 0) + u(0, 1, 0) + u(0, 0, -1) + u(0, 0, 1)),
  }));
  const jacobi = small([64, 64]).apply(({ u }) => ({ u: 0.25 * (u(-1, 0) + u(1, 0) + u(0, -1) + u(0, 1)) }));
  expect(parallelismOf(wavesFor(reshaped(heat, [256, 256, 256]), 64, 64))).toBeGreaterThan(48);
  expect(parallelismOf(wavesFor(reshaped(jacobi, [4096, 4096]), 64, 64))).toBeGreaterThan(48);
  expect(wavesFor(compile(jacobi), 1, 64)[0].regions).toHaveLength(1);
});

describe.each(devices)('%s', (name) => {
  test.each([[[200_000]], [[300, 500]], [[44, 52, 70]]])(
    'threads that share %j give the bits of plain sweeps',
    async (shape) => {
      const steps = 7;
      const last = shape.map((size) => size - 1);
      const points = [0, 0.26, 0.5, 0.51, 1].map((share) => last.map((cell) => Math.round(share * cell)));
      const cells = points.map((cell) => ({ field: 0, cell }));
      const plain = compile(lopsided(shape));
      const [inject, record] = [0, 1].map((index) => plain.passes.length + index);
      const withPoints = (passes) => [passes[0], inject, record, ...passes.slice(1)];
      const { step, lastStepAndReduce } = plain.sequences;
      const program = {
        ...plain,
        injected: cells,
        recorded: cells.toReversed(),
        passes: [...plain.passes, { kind: 'inject' }, { kind: 'record' }],
        sequences: {
          ...plain.sequences,
          step: withPoints(step),
          lastStepAndReduce: withPoints(lastStepAndReduce),
        },
      };
      const [start, box] = [Float32Array.from(noise(product(shape))), boxOf(shape)];
      const { sweeps, renames } = roundOf(program, steps);

      const outcomeOf = async (options) => {
        const device = await open(name, program, options);
        const tile = await wholeTile(device, program);
        await tile.write([{ buffer: 0, box }], bytesOf(start));
        tile.begin({
          firstStep: 0,
          steps,
          params: [],
          amounts: Float64Array.from(noise(steps * points.length)),
        });
        await tile.compute(sweeps, [...program.slots.keys()], 0);
        const u = new Uint8Array(start.byteLength);
        await tile.read([{ buffer: renames[0], box }], u);
        const { values, records } = await tile.results();
        await device.close();
        return { u, found: [...values, ...records] };
      };
      const alone = await outcomeOf({ kernel: { block: shape, blockSteps: 1 } });
      expect(alone.found).not.toContain(0);
      for (const threads of [3, 64]) {
        const shared = await outcomeOf({ threads });
        expect(shared.found).toEqual(alone.found);
        expect(Buffer.compare(shared.u, alone.u)).toBe(0);
      }
    },
  );
});

test('thousands of cpu:wasm tiles fit in the address space', async () => {
  const program = compile(lopsided([8]));
  const device = await open('cpu:wasm', program);
  const tiles = [];
  while (tiles.length < 16_384) tiles.push(await wholeTile(device, program));
  const parts = [{ buffer: 0, box: boxOf([8]) }];
  for (const [index, tile] of tiles.entries())
    await tile.write(parts, bytesOf(new Float32Array(8).fill(index)));
  const cells = new Float32Array(8);
  await tiles[16_000].read(parts, bytesOf(cells));
  expect([...cells]).toEqual(Array(8).fill(16_000));
  await device.close();
});
