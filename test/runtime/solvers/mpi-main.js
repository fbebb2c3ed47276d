// Each rank prints the outcome of both sample solvers.
import * as halocline from '../../../dist/src/index.js';
import { implicitOn, multigridOn, outcomeOf } from './samples.js';

const options = { steps: 2, mpi: true, plan: { devices: ['cpu:wasm'], threads: 1 } };
const implicit = implicitOn(halocline);
const { cycling, volumes } = multigridOn(halocline, { shape: [12, 10] });
// A rank gets back the fields that it has used.
for (const { fields } of [implicit.volume, ...volumes]) Object.values(fields);
const first = await halocline.run(implicit, options);
const second = await halocline.run(cycling, options);
const outcomes = [outcomeOf([implicit.volume], first), outcomeOf(volumes, second)];
console.log(JSON.stringify({ rank: first.rank, outcomes }));
