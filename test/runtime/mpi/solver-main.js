// node solver-main.js <plan as JSON> [checkpoint folder] [steps]
// Runs conjugate gradients, multigrid and a sum over one axis, and prints what this rank has afterwards.
import * as library from '../../../dist/src/index.js';
import { implicitOn, multigridOn, outcomeOf } from '../solvers/samples.js';

const { run, stencil, volume } = library;
const [plan, dir, steps = '2'] = process.argv.slice(2);
const options = { steps: Number(steps), plan: JSON.parse(plan), mpi: process.env.PMI_RANK !== undefined };

// Using a field before a run asks for it back. Scalars and other small fields come unasked.
const implicit = implicitOn(library, { type: 'f64' });
for (const name of ['x', 'r', 'p', 'q']) void implicit.volume.fields[name];
const result = await run(implicit, { ...options, checkpoint: dir && { dir, resume: steps === '2' } });
const report = { rank: result.rank, implicit: outcomeOf([implicit.volume], result) };

if (!dir) {
  const { cycling, volumes } = multigridOn(library, { shape: [11, 7] });
  for (const { fields } of volumes) Object.values(fields);
  report.multigrid = outcomeOf(volumes, await run(cycling, options));

  const table = volume({
    shape: [6, 4],
    fields: { u: 'f32', sums: { type: 'f32', axes: [1] } },
    boundary: 'edge',
  });
  const summing = stencil(table)
    .apply((_fields, _values, at) => ({ u: at.index[0] * at.index[1] }))
    .reduceInto('sums', 'sum', ({ u }) => u(0, 0));
  await run(summing, options);
  report.sums = [...table.fields.sums.data];
}
console.log(JSON.stringify(report));
