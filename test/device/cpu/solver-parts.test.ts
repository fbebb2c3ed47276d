/** What solvers ask of a device, in programs that are written out by hand. */
import { roundSum } from '../../../src/stencil/exact-sum.js';
import { sideBox } from '../../../src/stencil/sides.js';
import { boxOf, cellsIn, combinations } from '../../../src/volume/box.js';
import { arrayTypes } from '../../../src/volume/field-type.js';
import { bytesOf, devices, noise, open, wholeTile } from './support.js';

function programOf(shape, slots, pass, more = {}) {
  const none = { fields: [], params: [], reductions: [], injected: [], recorded: [], sides: [], tables: [] };
  const passes = [{ kind: 'kernel', stores: [], folds: [], renames: [...slots.keys()], ...pass }];
  return {
    ...none,
    shape,
    wraps: shape.map(() => false),
    slots,
    passes,
    sequences: { step: [0], lastStep: [0], lastStepAndReduce: [0] },
    ...more,
  };
}

async function sweep(tile, { slots }, box) {
  tile.begin({ firstStep: 0, steps: 1, params: [], amounts: new Float64Array() });
  await tile.compute([{ pass: 0, step: 0, boxes: [box], slots: [...slots.keys()] }], [...slots.keys()], 0);
  return tile.results();
}

const cellsOf = ({ low, high }) =>
  combinations(low.map((start, axis) => Array.from({ length: high[axis] - start }, (_, n) => start + n)));

async function read(tile, buffer, type, box) {
  const cells = new arrayTypes[type](cellsIn(box));
  await tile.read([{ buffer, box }], bytesOf(cells));
  return [...cells];
}

describe.each(devices)('%s', (name) => {
  test.each([
    ['f32', 'f32'],
    ['f64', 'f32'],
    ['f64', 'u8'],
  ])('a pass in %s reads side arrays of %s at every scale, copied or in place', async (precision, type) => {
    const shape = [18, 53];
    const reads = [
      { scales: [1, 0], offset: [-1, 0], at: (i) => [i - 1, 0] },
      { scales: [0, 1], offset: [0, 2], at: (_, j) => [0, j + 2] },
      { scales: [2, 2], offset: [1, -1], at: (i, j) => [2 * i + 1, 2 * j - 1] },
      { scales: [0.5, 0.5], offset: [0, 0], at: (i, j) => [Math.floor(i / 2), Math.floor(j / 2)] },
      {
        scales: [0.5, 0.5],
        offset: [1, -1],
        at: (i, j) => [Math.floor((i + 1) / 2), Math.floor((j - 1) / 2)],
      },
    ];
    const sides = reads.map(({ scales, offset }) => ({ type, scales, low: offset, high: offset }));
    const [nodeType, stored] = type === 'u8' ? ['int', 'i32'] : ['real', precision];
    const nodes = reads.map(({ offset }, side) => ({ op: 'side', type: nodeType, side, offset }));
    const stores = reads.map((_, slot) => ({ slot, node: slot }));
    const program = programOf(
      shape,
      reads.map(() => stored),
      { precision, nodes, stores },
      { sides },
    );
    const storage = { low: [3, 5], high: [18, 53] };
    const device = await open(name, program);
    const tile = await device.createTile({ storage, capacity: [15, 48] });

    const finer = programOf([60, 120], [type], { precision, nodes: [] });
    const other = await wholeTile(await device.forProgram(finer, {}), finer);
    const entry = ([i, j]) => (7 * i + 3 * j) % 251;
    const entries = (box) => bytesOf(arrayTypes[type].from(cellsOf(box), entry));
    await other.write([{ buffer: 0, box: boxOf(finer.shape) }], entries(boxOf(finer.shape)));

    const fills = [
      (side, box) => tile.writeSide(side, box, entries(box)),
      (side, box) => tile.copySide(side, box, other, { buffer: 0, box }),
    ];
    for (const fill of fills) {
      for (const [index, side] of sides.entries()) {
        const box = sideBox(side, storage);
        await tile.writeSide(index, box, entries(box).fill(0));
        await fill(index, box);
      }
      await sweep(tile, program, storage);
      for (const [slot, { at }] of reads.entries())
        expect(await read(tile, slot, stored, storage)).toEqual(
          cellsOf(storage).map((cell) => entry(at(...cell))),
        );
    }
    await device.close();
  });

  test.each(['f32', 'f64'])('a pass in %s looks up tables by cell and by row', async (precision) => {
    const nodes = [
      { op: 'index', type: 'int', axis: 0 },
      { op: 'index', type: 'int', axis: 1 },
      { op: 'table', type: 'int', table: 0, args: [1] },
      { op: 'table', type: 'real', table: 1, args: [2] },
      { op: 'table', type: 'real', table: 1, args: [0] },
      { op: 'add', type: 'real', args: [3, 4] },
    ];
    const [order, roots] = [(j) => (7 * j) % 50, (n) => 64 * n + 0.5].map((entry) =>
      Array.from({ length: 50 }, (_, n) => entry(n)),
    );
    const tables = [
      { type: 'i32', values: order },
      { type: precision, values: roots },
    ];
    const program = programOf(
      [5, 50],
      [precision],
      { precision, nodes, stores: [{ slot: 0, node: 5 }] },
      { tables },
    );
    const device = await open(name, program);
    const [tile, box] = [await wholeTile(device, program), boxOf(program.shape)];
    await sweep(tile, program, box);
    expect(await read(tile, 0, precision, box)).toEqual(
      cellsOf(box).map(([i, j]) => roots[order[j]] + roots[i]),
    );
    await device.close();
  });

  test.each(['f32', 'f64'])('an exact sum of %s loses no bit', async (precision) => {
    const shape = [16, 301];
    const nodes = [
      { op: 'load', type: 'real', field: 0, offset: [0, 0] },
      { op: 'const', type: 'bool', value: 1 },
    ];
    const reductions = [{ op: 'sum', exact: true }];
    const program = programOf(
      shape,
      [precision],
      { precision, nodes, folds: [{ reduction: 0, node: 0, when: 1 }] },
      { reductions },
    );
    const device = await open(name, program);
    const tile = await wholeTile(device, program);
    const sumOf = async (terms) => {
      const cells = new arrayTypes[precision](16 * 301);
      cells.set(terms);
      await tile.write([{ buffer: 0, box: boxOf(shape) }], bytesOf(cells));
      return roundSum((await sweep(tile, program, boxOf(shape))).sums[0]);
    };
    const [least, most] = precision === 'f32' ? [-126, 127] : [-1022, 1023];
    const sizes = noise(2000, 3);
    const spread = noise(2000).map(
      (unit, index) => (1 + unit) * 2 ** Math.round(least + (most - least) * sizes[index]),
    );
    const tiny = 2 ** least * 1.25;
    // Everything cancels but one term, which is smaller than all the others' rounding errors.
    expect(await sumOf([...spread, tiny, ...spread.map((term) => -term).reverse()])).toBe(tiny);
    expect(await sumOf(Array.from({ length: 4000 }, (_, index) => index))).toBe((3999 * 4000) / 2);
    expect(await sumOf([1, Infinity, 2])).toBe(Infinity);
    expect(await sumOf([-Infinity, Infinity])).toBeNaN();
    await device.close();
  });

  test.each(['f32', 'f64'])(
    'minima and maxima in %s keep NaN, the sign of zero and every int',
    async (precision) => {
      const nodes = [
        { op: 'load', type: 'real', field: 0, offset: [0] },
        { op: 'load', type: 'int', field: 1, offset: [0] },
        { op: 'abs', type: 'real', args: [0] },
        { op: 'const', type: 'bool', value: 1 },
      ];
      const folded = [
        ['min', 0],
        ['max', 0],
        ['max', 2],
        ['min', 1],
        ['max', 1],
      ];
      const folds = folded.map(([, node], reduction) => ({ reduction, node, when: 3 }));
      const program = programOf(
        [40],
        [precision, 'i32'],
        { precision, nodes, folds },
        { reductions: folded.map(([op]) => ({ op })) },
      );
      const device = await open(name, program);
      const tile = await wholeTile(device, program);
      for (const [usual, odd] of [
        [0, -0],
        [-0, 0],
        [-0, -0],
        [-2, -1],
        [1, NaN],
        [3, -16777217],
      ]) {
        const reals = new arrayTypes[precision](37).fill(usual).fill(odd, 20, 21);
        const ints = new Int32Array(37).fill(usual).fill(odd, 20, 21);
        const box = { low: [2], high: [39] };
        await tile.write([{ buffer: 0, box }], bytesOf(reals));
        await tile.write([{ buffer: 1, box }], bytesOf(ints));
        const expected = folded.map(([op, node]) => Math[op](...[reals, ints, reals.map(Math.abs)][node]));
        expect((await sweep(tile, program, box)).values).toEqual(expected);
      }
      await device.close();
    },
  );
});
