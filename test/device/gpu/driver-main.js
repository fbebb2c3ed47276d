// A process that runs programs on one GPU device with none of the runtime, so that tests can lower the
// device's limits, count its calls and make it fail.
import { packedGrids, packedLayout } from '../../../dist/src/device/packing.js';
import { Halos } from '../../../dist/src/halo/halos.js';
import { roundsFor } from '../../../dist/src/halo/rounds.js';
import { Scheduler } from '../../../dist/src/halo/scheduler.js';
import { sizesInProportion } from '../../../dist/src/halo/tiling.js';
import { mergeSums, roundSum } from '../../../dist/src/stencil/exact-sum.js';
import { reducers } from '../../../dist/src/stencil/program.js';
import { sideBox } from '../../../dist/src/stencil/sides.js';
import { boxOf, cellsIn, intersect } from '../../../dist/src/volume/box.js';
import { copyBox, denseGrid } from '../../../dist/src/volume/grid.js';
import { log } from './calls.js';

const [backend, adapter] = process.argv.slice(2);
const probe = import(`../${backend}/probe.js`);

/** Workers hand a device shared memory, so the driver does too. */
const messageFor = (parts, { slots }) =>
  new Uint8Array(new SharedArrayBuffer(packedLayout(parts, slots).bytes));

async function runProgram(
  device,
  { program, fields, steps, firstStep = 0, params = [], amounts, plan = {}, bursts = 1, fault, sides = [] },
) {
  const { tiles: counts = program.shape.map(() => 1), haloDepth = 1, schedule = 'bulk' } = plan;
  const sizes = counts.map((count, axis) => sizesInProportion(program.shape[axis], Array(count).fill(1)));
  const halos = new Halos(program, sizes, haloDepth);
  const own = halos.tiling.boxes;
  const scheduler = new Scheduler(halos, { indexment: own.map(() => 0), schedule, transfers: 'concurrent' });
  const tiles = [];
  for (const tile of own.keys())
    tiles.push(await device.createTile({ storage: halos.storage(tile), capacity: halos.capacity() }));
  let buffers = [...program.slots.keys()];

  async function moveFields(toDevice) {
    for (const [tile, box] of own.entries()) {
      const parts = fields.map((_, field) => ({ buffer: buffers[field], box }));
      const bytes = messageFor(parts, program);
      if (!toDevice) await tiles[tile].read(parts, bytes);
      packedGrids(parts, program.slots, bytes).forEach((packed, field) => {
        const whole = denseGrid(fields[field], boxOf(program.shape));
        copyBox(toDevice ? whole : packed, toDevice ? packed : whole, box);
      });
      if (toDevice) await tiles[tile].write(parts, bytes);
    }
  }

  async function runRounds(rounds, step) {
    const sent = new Map();
    for (const { tasks, steps, renames } of scheduler.graphs(rounds)) {
      const next = renames.map((slot) => buffers[slot]);
      for (const { kind, tile, sweeps, message } of tasks) {
        const parts = message?.pieces.map(({ field, box, source }) =>
          kind === 'send' ? { buffer: next[field], box: source } : { buffer: buffers[field], box, source },
        );
        if (kind === 'compute') await tiles[tile].compute(sweeps, buffers, step);
        if (kind === 'wrap') tiles[tile].wrap(parts);
        if (kind === 'receive') await tiles[tile].write(parts, await sent.get(message));
        if (kind === 'send') {
          const bytes = messageFor(parts, program);
          sent.set(
            message,
            tiles[tile].read(parts, bytes).then(() => bytes),
          );
        }
      }
      buffers = next;
      step += steps;
    }
  }

  const begin = (step) => tiles.forEach((tile) => tile.begin({ firstStep: step, steps, params, amounts }));
  await moveFields(true);
  for (const [tile, own] of tiles.entries()) {
    for (const [side, data] of sides.entries()) {
      const whole = boxOf(program.sides[side].shape);
      const box = intersect(whole, sideBox(program.sides[side], halos.storage(tile)));
      const entries = new data.constructor(cellsIn(box));
      copyBox(denseGrid(data, whole), denseGrid(entries, box), box);
      await own.writeSide(side, box, new Uint8Array(entries.buffer));
    }
  }
  if (fault) (await probe).faults[fault]();
  begin(0);
  if (firstStep === 0 && program.sequences.init.length > 0) await runRounds([{ kind: 'init' }], 0);
  if (program.sequences.derive.length > 0) await runRounds([{ kind: 'derive' }], 0);
  await runRounds([{ kind: 'constants' }], 0);
  const history = [];
  let tileResults;
  for (let burst = 0; burst < bursts; burst++) {
    begin(firstStep + burst * steps);
    await runRounds(roundsFor(steps, haloDepth, 'values'), firstStep + burst * steps);
    tileResults = await Promise.all(tiles.map((tile) => tile.results()));
    await device.idle();
    history.push({ ...log.calls, residentBytes: process.memoryUsage.rss() });
  }
  await moveFields(false);
  for (const tile of tiles) tile.destroy();
  return {
    fields,
    values: program.reductions.map(({ op, exact }, index) =>
      exact
        ? roundSum(
            tileResults.map(({ sums }) => sums[index]).reduce((sum, other) => (mergeSums(sum, other), sum)),
          )
        : tileResults.map(({ values }) => values[index]).reduce((a, b) => reducers[op].combine(a, b)),
    ),
    records: tileResults[0].records.map((_, index) =>
      tileResults.reduce((sum, { records }) => sum + records[index], 0),
    ),
    history,
    ...log,
  };
}

process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
process.on('message', async (job) => {
  const { open } = await probe;
  Object.assign(log, { calls: {}, sources: [] });
  let device;
  const reply = await open(JSON.parse(adapter), job)
    .then((opened) => runProgram((device = opened), job))
    .catch(({ name, message, stack }) => ({ error: { name, message, stack } }));
  await device?.close();
  process.send(reply);
});
