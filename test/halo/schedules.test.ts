/** Schedules are checked as pure functions: cells hold names instead of numbers, and tasks run in a random order. */
import fc from 'fast-check';
import { Halos } from '../../src/halo/halos.js';
import { accessesOf, cellsRead, extentOf, steppedFields } from '../../src/halo/reach.js';
import { bindPasses, roundsFor } from '../../src/halo/rounds.js';
import { Scheduler } from '../../src/halo/scheduler.js';
import { SwapAhead } from '../../src/halo/swap-ahead.js';
import { compile } from '../../src/stencil/compile.js';
import { boxOf, combinations, contains, shapeOf } from '../../src/volume/box.js';
import { propertySettings, randomPlans } from '../support/random-plan.js';
import { buildStencil, randomCases } from '../support/random-stencil.js';

const cellsOf = (box) =>
  combinations(shapeOf(box).map((size, axis) => Array.from({ length: size }, (_, at) => at + box.low[axis])));
const hash = (text) => [...text].reduce((sum, letter) => Math.imul(sum ^ letter.charCodeAt(0), 16777619), 7);

/** A pass that mixes everything it reads into everything it writes, so that any stale cell shows at the end. */
function mix(program, pass, cell, read) {
  const here = { low: cell, high: cell.map((at) => at + 1) };
  const inputs = accessesOf(program)[pass].reads.flatMap((each) => {
    const box = cellsRead(each, here, extentOf(program));
    return box ? cellsOf(box).map((at) => read(each.field, at)) : [];
  });
  return hash(`${pass} ${inputs}`);
}

const wrapped = ({ shape }, cell) => cell.map((at, axis) => ((at % shape[axis]) + shape[axis]) % shape[axis]);

function withoutTiles(program, rounds) {
  const cells = cellsOf(boxOf(program.shape));
  let buffers = program.slots.map((_, slot) => new Map(cells.map((cell) => [`${cell}`, `${slot}@${cell}`])));
  for (const round of rounds) {
    const { passes, renames } = bindPasses(program, round);
    for (const { pass, slots } of passes) {
      const values = cells.map((cell) =>
        mix(program, pass, cell, (slot, at) => buffers[slots[slot]].get(`${wrapped(program, at)}`)),
      );
      for (const slot of accessesOf(program)[pass].writes)
        cells.forEach((cell, index) => buffers[slots[slot]].set(`${cell}`, values[index]));
    }
    buffers = renames.map((slot) => buffers[slot]);
  }
  return buffers;
}

function runBurst(scheduler, rounds, tiles, random) {
  const { program } = scheduler.halos;
  const graphs = scheduler.graphs(rounds);
  const orders = [[...program.slots.keys()]];
  for (const { renames } of graphs) orders.push(renames.map((slot) => orders.at(-1)[slot]));
  const done = graphs.map(() => new Map());
  const take = (tile, order, { pieces }) =>
    pieces.map(({ field, source }) =>
      cellsOf(source).map((cell) => tiles[tile][order[field]].get(`${cell}`)),
    );
  const put = (tile, order, { pieces }, values) =>
    pieces.forEach(({ field, box }, piece) =>
      cellsOf(box).forEach((cell, at) => tiles[tile][order[field]].set(`${cell}`, values[piece][at])),
    );
  const perform = (task, lap) => {
    const [order, buffers] = [orders[lap], tiles[task.tile]];
    if (task.kind === 'send') return take(task.tile, orders[lap + 1], task.message);
    if (task.kind === 'receive') return put(task.tile, order, task.message, done[lap - 1].get(task.send));
    if (task.kind === 'wrap')
      return put(task.tile, order, task.message, take(task.tile, order, task.message));
    for (const { pass, slots, boxes } of task.sweeps) {
      for (const cell of boxes.flatMap(cellsOf)) {
        if (!contains(scheduler.halos.storage(task.tile), cell))
          throw new Error(`${cell} is outside the tile's storage`);
        const value = mix(program, pass, cell, (slot, at) => buffers[order[slots[slot]]].get(`${at}`));
        for (const slot of accessesOf(program)[pass].writes)
          buffers[order[slots[slot]]].set(`${cell}`, value);
      }
    }
  };
  let left = graphs.flatMap(({ tasks }, lap) => tasks.map((task, id) => ({ task, lap, id })));
  while (left.length > 0) {
    const ready = left.filter(
      ({ task, lap }) =>
        task.after.every((id) => done[lap].has(id)) &&
        task.afterPrevious.every((id) => done[lap - 1].has(id)),
    );
    // Half the time take the latest, which is where a missing edge hurts.
    const next = random() % 2 ? ready.at(-1) : ready[random() % ready.length];
    done[next.lap].set(next.id, perform(next.task, next.lap));
    left = left.filter((other) => other !== next);
  }
  return tiles.map((buffers) => orders.at(-1).map((buffer) => buffers[buffer]));
}

test('any order that the edges allow gives every tile the cells of an untiled run', () => {
  const cases = fc.constantFrom(1, 2).chain((axes) => randomCases({ axes, points: false, maxReach: 2 }));
  const planned = cases.chain((each) =>
    fc.tuple(fc.constant(each), randomPlans(each.shape, [['a'], ['a', 'b', 'c']])),
  );
  const property = fc.property(planned, ([testCase, plan]) => {
    let seed = testCase.seed;
    const random = () => (seed = hash(`${seed}`)) >>> 8;
    const program = compile(buildStencil(testCase));
    const halos = new Halos(program, plan.tileSizes, Math.min(3, plan.haloDepth));
    const bursts = [
      [{ kind: 'init' }],
      [{ kind: 'constants' }],
      roundsFor(halos.depth, halos.depth, 'fields'),
      roundsFor(testCase.steps, halos.depth, 'values'),
    ];
    const owned = halos.tiling.boxes.map(cellsOf);
    let tiles = owned.map((cells) =>
      program.slots.map((_, slot) => new Map(cells.map((cell) => [`${cell}`, `${slot}@${cell}`]))),
    );
    const ahead = new SwapAhead();
    for (const rounds of bursts)
      tiles = runBurst(new Scheduler(halos, plan), ahead.around(rounds, seed % 4 !== 0), tiles, random);
    const expected = withoutTiles(program, bursts.flat());
    for (const field of steppedFields(program)) {
      const valuesIn = (buffersOf) =>
        owned.flatMap((cells, tile) => cells.map((cell) => buffersOf(tile)[field].get(`${cell}`)));
      expect(valuesIn((tile) => tiles[tile])).toEqual(valuesIn(() => expected));
    }
  });
  fc.assert(property, propertySettings(40));
});
