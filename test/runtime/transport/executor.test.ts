import { stencil, volume } from 'halocline';
import { Halos } from '../../../src/halo/halos.js';
import { Scheduler } from '../../../src/halo/scheduler.js';
import { Endpoint, newGroupId } from '../../../src/runtime/transport/endpoint.js';
import { execute } from '../../../src/runtime/workers/executor.js';
import { Timeline } from '../../../src/runtime/workers/timeline.js';
import { compile } from '../../../src/stencil/compile.js';
import { cellsIn } from '../../../src/volume/box.js';

/** Runs rounds of one step on two tiles, whose devices do only what `tileFor` says. No device ever becomes idle. */
async function runOn(shape, schedule, rounds, tileFor) {
  const plate = volume({ shape, fields: { u: 'f32' }, boundary: 'edge' });
  const program = compile(stencil(plate).apply(({ u }) => ({ u: u(-1, 0) + u(1, 0) })));
  const halos = new Halos(program, [[shape[0] / 2, shape[0] / 2], [shape[1]]], 1);
  const scheduler = new Scheduler(halos, { placement: [0, 1], schedule, transfers: 'concurrent' });
  const graphs = scheduler.graphs(Array(rounds).fill({ kind: 'steps', steps: 1, end: 'fields' }));
  const endpoint = [new Endpoint(), new Endpoint()];
  const addresses = await Promise.all(endpoint.map((each) => each.address(false)));
  const group = newGroupId();
  const contexts = [0, 1].map((worker) => ({
    slots: program.slots,
    device: { idle: () => new Promise(() => undefined) },
    tiles: new Map([
      [worker, { compute: async () => {}, read: async () => {}, write: async () => {}, ...tileFor(worker) }],
    ]),
    workerOfTile: [0, 1],
    peers: endpoint[worker].join({ group, worker, addresses }),
    timeline: new Timeline(false),
  }));
  await Promise.all(contexts.map((context) => execute(context, graphs, 0, [...program.slots.keys()])));
}

/** A count that can be waited for. */
function counter() {
  const waiting = [];
  return {
    count: 0,
    add() {
      this.count++;
      for (const { count, resolve } of waiting) if (count <= this.count) resolve();
    },
    async reaches(count) {
      if (count > this.count) await new Promise((resolve) => waiting.push({ count, resolve }));
    },
  };
}

test("under overlap, the next round's halo is written while the core is computed", async () => {
  const writes = [counter(), counter()];
  const writtenAfterCore = [[], []];
  await runOn([20, 4], 'overlap', 3, (worker) => ({
    write: async () => writes[worker].add(),
    async compute([{ boxes }], _, step) {
      if (cellsIn(boxes[0]) <= 4 || step === 2) return;
      // This would never end if the write waited for the core.
      await writes[worker].reaches(step + 2);
      writtenAfterCore[worker].push(writes[worker].count);
    },
  }));
  expect(writtenAfterCore).toEqual([
    [2, 3],
    [2, 3],
  ]);
});

test("a large halo's first chunk is written before its last has been read", async () => {
  const writes = [counter(), counter()];
  const written = [];
  await runOn([4, 1_200_000], 'bulk', 1, (worker) => ({
    async read([{ box }], into) {
      await writes[1 - worker].reaches(box.low[1] / 2 ** 19);
      new Int32Array(into.buffer, 0, 2).set([box.low[1], box.high[1]]);
    },
    async write([{ box }], from) {
      expect([...new Int32Array(from.buffer, 0, 2)]).toEqual([box.low[1], box.high[1]]);
      if (worker === 0) written.push(from.length);
      writes[worker].add();
    },
  }));
  expect(written).toEqual([2 ** 21, 2 ** 21, 4_800_000 - 2 ** 22]);
});
