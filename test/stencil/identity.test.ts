import { stencil, volume } from 'halocline';
import { familyOf, identityOf } from '../../src/stencil/identity.js';

function build({
  shape = [8, 8],
  type = 'f32',
  boundary = ['frozen', { fixed: 1 }],
  dt = 0.1,
  rate = 4,
  where = [1, 2.5],
  stage,
}) {
  return stencil(volume({ shape, fields: { u: type, k: 'u8' }, boundary }), {
    params: { dt },
    constants: { rate },
  })
    .init((_, __, at) => ({ k: at.inside(1, 0) && at.step < at.index[1] ? 1 : 2 }))
    .apply(
      stage ??
        (({ u, k }, { dt, rate }) => ({
          u: u(0, 0) + dt * (k(0, 0) > 1 ? u(-1, 0) : Math.abs(u(0, 1))) * rate,
        })),
    )
    .reduce('peak', 'max', ({ u }, _, at) => u(0, 0) / at.step)
    .source('u', where, [1])
    .receiver('probe', 'u', [3, 3]);
}

test('an identity never changes, since checkpoints hold it', () => {
  expect(identityOf(build({}))).toBe('864ad71966b140ec16ec44a9655341c9');
});

test('wording and the values of params are no part of an identity', () => {
  function stage(fields, values) {
    let flow;
    if (!(fields.k(0, 0) > 1)) flow = Math.abs(fields.u(0, 1));
    else flow = fields.u(-1, 0);
    return { u: flow * values.dt * (2 + 2) + fields.u(0, 0) };
  }
  expect(identityOf(build({ stage, dt: 5 }))).toBe(identityOf(build({})));
});

test('whatever changes the answer changes the identity', () => {
  const changes = [
    {},
    { rate: 4.000001 },
    { type: 'f64' },
    { where: [1, 2] },
    { boundary: ['frozen', { fixed: 2 }] },
    { stage: ({ u }) => ({ u: u(0, 0) - 1 }) },
    { stage: ({ u }) => ({ u: 1 - u(0, 0) }) },
    { stage: ({ u }) => (u(1, 0), { u: 1 - u(0, 0) }) },
  ];
  expect(new Set(changes.map((change) => identityOf(build(change)))).size).toBe(changes.length);
});

test('a family ignores the shape and the numbers, but not the reach or the types', () => {
  const family = familyOf(build({}));
  expect(
    familyOf(build({ shape: [64, 9], rate: 1, where: [5, 5], boundary: ['frozen', { fixed: 7 }] })),
  ).toBe(family);
  expect(familyOf(build({ type: 'f64' }))).not.toBe(family);
  expect(familyOf(build({ stage: ({ u }) => ({ u: u(2, 0) }) }))).not.toBe(family);
});
