// Uses the library on three ranks as a program would, and prints what this rank saw.
import { syncBuiltinESMExports } from 'node:module';
import os from 'node:os';
import { load, run, save, start, stencil, tune, volume } from '../../../dist/src/index.js';
import { runWith } from '../../../dist/src/runtime/run.js';

const rank = Number(process.env.PMI_RANK);
// Ranks 0 and 1 pass for one host, and rank 2 for another.
os.hostname = () => (rank < 2 ? 'first' : 'second');
syncBuiltinESMExports();

/** Cell i starts as i, and each step moves every value one cell down a ring. */
const ringOf = (cells, type = 'i32') =>
  stencil(volume({ shape: [cells], fields: { u: type }, boundary: 'periodic' }))
    .init((_fields, _values, at) => ({ u: at.index[0] }))
    .apply(({ u }) => ({ u: u(1) }))
    .reduce('total', 'sum', ({ u }) => u(0));
const cellsOf = (ring) => [...ring.volume.fields.u.data];
const refusal = (action) =>
  (async () => action())().then(
    () => 'not refused',
    (error) => `${error.name}: ${error.message}`,
  );
const options = { mpi: true, plan: { devices: 'cpu:wasm' } };
const seen = { rank };

const spread = ringOf(6);
const first = await run(spread, { steps: 2, ...options });
seen.spread = {
  step: spread.volume.step,
  total: first.values.total,
  use: await refusal(() => cellsOf(spread)),
  rerun: await refusal(() => run(spread, { steps: 1, ...options })),
};

const [a, b] = [ringOf(6), ringOf(7)];
[a, b].forEach(cellsOf);
const stepAndClose = (opened) => opened.step().then(opened.close);
await Promise.all([
  run(a, { steps: 101, mpi: true, plan: first.plan }),
  start(b, options).then(stepAndClose),
]);
await runWith(
  b,
  { steps: 2, mpi: true, plan: { devices: ['cpu:wasm', 'cpu:wasm'], ranks: [2, 1] } },
  { onStart: ({ group }) => group.recut([[1, 6]]) },
);
seen.held = [cellsOf(a), cellsOf(b)];

const inSession = ringOf(6);
const session = await start(inSession, options);
await session.step(1);
await session.save('u', 'ring.npy');
await session.write('u', [9, 8, 7, 6, 5, 4]);
await session.step(2);
seen.session = {
  rank: session.rank,
  written: [...(await session.read('u')).data],
  values: await session.values(),
};
await session.save('u', 'stepped.npy');
const stepped = ringOf(6).volume.fields.u;
await load(stepped, 'stepped.npy');
seen.session.saved = [...stepped.data];
seen.session.stale = await refusal(() => save(inSession.volume.fields.u, `stale-${rank}.npy`));
seen.session.missing = await refusal(() => session.load('u', 'missing.npy'));
await session.load('u', 'ring.npy');
seen.session.loaded = [...(await session.read('u')).data];
// It is left open, which must not keep a rank from ending.

const controller = new AbortController();
if (rank === 2) setTimeout(() => controller.abort(), 200);
const { aborted, steps } = await run(ringOf(6), { steps: Infinity, signal: controller.signal, ...options });
seen.abort = { aborted, steps };

seen.callback = await refusal(() => run(ringOf(6), { steps: 5, until: () => JSON.parse('{'), ...options }));
seen.tooFewRanks = await refusal(() =>
  run(ringOf(6), { steps: 1, mpi: true, plan: { ...first.plan, ranks: [0, 1, 3] } }),
);

const tuned = ringOf(30_000, 'f32');
const { plan, probes } = await tune(tuned, { mpi: true, devices: 'cpu:wasm', budget: 1 });
seen.tuned = { plan, probes, total: (await run(tuned, { steps: 3, mpi: true, plan })).values.total };

console.log(JSON.stringify(seen));
