/** Checked by tsc in types.test.ts, and never run. */
import { stencil } from '../../src/stencil/stencil.js';
import type {
  At,
  Field,
  FieldNames,
  ParamNames,
  ReceiverNames,
  ReductionNames,
  Stencil,
} from '../../src/stencil/types.js';
import type { Boundary, Rule } from '../../src/volume/boundary.js';
import { volume } from '../../src/volume/volume.js';

const plate = volume({ shape: [8, 8], fields: { u: 'f32', k: { type: 'u8' } }, boundary: 'edge' });
const slope = (f: Field<2>, at: At<2>) => (at.inside(1, 0) ? f(1, 0) - f(0, 0) : 0);
const start = stencil(plate, {
  params: { dt: 0.1 },
  constants: {
    weights: [1, 2],
    slope,
    offsets: [
      [0, 1],
      [1, 0],
    ],
  },
});

const heat = start
  .init((_, __, { index: [i, j], shape }) => ({ k: i + j < shape[0] }))
  .apply(({ u, k }, { dt, weights, slope }, at) => ({ u: u(0, 0) + dt * weights[1] * slope(k, at) }))
  .apply(({ u }, { offsets }) => (u(...offsets[0]) > 0 ? { u: 0 } : { k: 1 }))
  .reduce('peak', 'max', ({ u }) => u(0, 0))
  .reduce('hot', 'sum', ({ u }) => u(0, 0) > 1)
  .source('u', [1, 2], (step) => step)
  .receiver(
    'line',
    'u',
    [1, 2].map((i) => [i, 0]),
  );

export const any: Stencil[] = [start, heat, stencil(plate)];
any[0].apply(({ u }) => ({ u: u(0, 0) })).reduce('peak', 'max', ({ u }) => u(0, 0));
heat.volume.fields.k.data satisfies Uint8Array;

// A shape whose length is not known takes any number of offsets.
stencil(volume({ shape: [8, 8] as number[], fields: { u: 'f32' }, boundary: 'edge' })).apply(({ u }) => ({
  u: u(0, 0),
}));

type Same<A, B> = [A, B] extends [B, A] ? true : false;
true satisfies Same<FieldNames<typeof heat>, 'u' | 'k'>;
true satisfies Same<ParamNames<typeof heat>, 'dt'>;
true satisfies Same<ReductionNames<typeof heat>, 'peak' | 'hot'>;
true satisfies Same<ReceiverNames<typeof heat>, 'line'>;
true satisfies Same<ReductionNames<Stencil>, string>;

// @ts-expect-error a field that does not exist is read
start.apply(({ v }) => ({ u: v(0, 0) }));
// @ts-expect-error a field that does not exist is written
start.apply(() => ({ v: 1 }));
// @ts-expect-error it is written beside one that does
start.apply(({ u }) => ({ u: u(0, 0), v: 1 }));
// @ts-expect-error it is written on one branch
start.init(({ u }) => (u(0, 0) > 0 ? { u: 1 } : { u: 2, v: 1 }));
// @ts-expect-error too few offsets
start.apply(({ u }) => ({ u: u(0) }));
// @ts-expect-error too many offsets
start.apply((_, __, at) => ({ u: at.inside(0, 0, 0) }));
// @ts-expect-error no such axis
start.apply((_, __, at) => ({ u: at.index[2] }));
// @ts-expect-error no such param
start.apply((_, { dx }) => ({ u: dx }));
// @ts-expect-error no params at all
stencil(plate).apply((_, { dt }) => ({ u: dt }));
// @ts-expect-error a field is not a number
start.apply(({ u }) => ({ u }));
// @ts-expect-error a stage returns fields
start.apply(({ u }) => u(0, 0));
// @ts-expect-error no such operation
start.reduce('mean', 'mean', () => 1);
// @ts-expect-error no such field for a source
start.source('v', [1, 1], [1]);
// @ts-expect-error too few coordinates
start.receiver('line', 'u', [1]);
// @ts-expect-error params are numbers
stencil(plate, { params: { dt: 'small' } });

const offset: number[] = [0, 1];
const along = (f: Field<2>) => f(...offset);
start.apply(({ u }, _, at) => ({
  u:
    u(...offset) +
    along((i, j) => u(i + 1, j)) +
    along((...both) => u(...both)) +
    Number(at.inside(...offset)),
}));
start.apply(({ u }, _, at) => ({ u: ((f: Field, where: At) => f(0, 0) + where.index[0])(u, at) }));
// @ts-expect-error no offsets at all
start.apply(({ u }) => ({ u: u() }));
// @ts-expect-error a helper of more axes
start.apply(({ u }) => ({ u: ((f: Field<3>) => f(0, 0, 0))(u) }));
// @ts-expect-error a helper of fewer axes
start.apply(({ u }) => ({ u: ((f: Field<1>) => f(0))(u) }));
// @ts-expect-error a helper's `at` has more axes
start.apply((_, __, at) => ({ u: ((where: At<3>) => where.step)(at) }));

const rules: Rule[] = ['edge', 'periodic'];
volume({ shape: [8, 8], fields: { u: 'f32' }, boundary: rules });
volume({ shape: [8, 8], fields: { u: 'f32' }, boundary: rules as Boundary });
volume({ shape: offset, fields: { u: 'f32' }, boundary: ['edge', { wall: 0 }] });
export const anyShape = <Shape extends readonly number[]>(shape: Shape, boundary: Boundary) =>
  volume({ shape, fields: { u: 'f32' }, boundary });
export const anyFields = <Specs extends Record<string, 'f32' | 'u8'>>(fields: Specs) =>
  volume({ shape: [8, 8], fields, boundary: 'edge' });
// @ts-expect-error a rule too many
volume({ shape: [8, 8], fields: { u: 'f32' }, boundary: ['edge', 'edge', 'edge'] });
// @ts-expect-error a rule too few, for one field
volume({ shape: [8, 8], fields: { u: { type: 'f32', boundary: ['edge'] } }, boundary: 'edge' });

const box = volume({
  shape: [8, 8],
  fields: {
    u: 'f32',
    f: { type: 'f32', components: 9 },
    sigma: { type: 'f32', axes: [0], boundary: ['edge'] },
    dt: { type: 'f64', axes: [] },
    force: { type: 'f32', axes: [], components: 2 },
  },
  boundary: ['edge', { fixed: 'sigma' }],
});
box.fields.dt.data satisfies Float64Array;
const solver = stencil(box)
  .apply(({ f, sigma, dt }) => ({ f: f.map((part) => part(0, 1) * sigma(0) * dt()), u: f[2](0, 0) }))
  .apply(({ dt, force }) => ({ dt: dt() + force[0]() }))
  .reduceInto('dt', 'max', ({ u }) => u(0, 0))
  .reduceInto('force', 'sum', ({ u }) => [u(0, 0), 1])
  .repeat(heat, { steps: 5, until: ({ peak }) => peak < 1 })
  .repeat(any[0], { steps: 1 })
  .resample(plate.fields.u, box.fields.u, 'mean')
  .source('f[1]', [1, 1], [1])
  .receiver('drag', 'force[0]', [])
  .receiver('layer', 'sigma', [3]);
any.push(solver);
// @ts-expect-error a scalar takes no offsets
solver.apply(({ dt }) => ({ u: dt(0, 0) }));
// @ts-expect-error a profile takes one
solver.apply(({ sigma }) => ({ u: sigma(0, 0) }));
// @ts-expect-error a component must be chosen
solver.apply(({ f }) => ({ u: f(0, 0) }));
// @ts-expect-error components are written together
solver.apply(() => ({ f: 1 }));
// @ts-expect-error there is nothing to reduce over
solver.reduceInto('u', 'sum', () => 1);
// @ts-expect-error the inner stencil has no such reduction
solver.repeat(heat, { steps: 5, until: ({ left }) => left < 1 });
// @ts-expect-error no such way to resample
solver.resample(plate.fields.u, box.fields.u, 'cubic');
