import { run, stencil, volume } from 'halocline';
import { oracle } from '../../support/oracle.js';
import { expectMatchesOracle } from '../../support/random-stencil.js';
import * as suite from '../gpu/device-suite.js';
import { describeOn, useStencilDriver } from '../gpu/driver.js';
import { exactSums } from '../gpu/features-suite.js';

describeOn('Oclgrind', 'exact sums', () => exactSums('Oclgrind'));

describeOn('Oclgrind', 'the device', () => {
  const drive = useStencilDriver('Oclgrind');
  const shifting = (type, shape = [8]) =>
    stencil(volume({ shape, fields: { u: type }, boundary: 'periodic' })).apply(({ u }) => ({ u: u(1) }));

  test('takes one byte for a u8 cell', async () => {
    const { calls } = await drive(shifting('u8', [254]), 1);
    expect(calls.bytes).toBe(2 * 256);
  });

  test('takes sources and receivers in fields of every type', async () => {
    const fields = { a: 'f64', b: 'f32', c: 'u8', d: 'i32' };
    const made = stencil(suite.filled({ shape: [9], fields, boundary: 'edge' }, (cell) => cell))
      .apply(({ a, b, c, d }) => ({ a: a(-1), b: b(1), c: c(1) + 200, d: d(-1) }))
      .source('a', [3], [1 + 2 ** -40, 2, 3])
      .source('b', [4], [4, 5, 6])
      .receiver('ra', 'a', [[4]])
      .receiver('rb', 'b', [[3]])
      .receiver('rc', 'c', [[2]])
      .receiver('rd', 'd', [[1]])
      .reduce('least', 'min', ({ a }) => -a(0) / 3)
      .reduce('most', 'max', ({ a }) => a(0) / 3);
    const [result, expected] = [await drive(made, 3), oracle(made, 3)];
    expectMatchesOracle(result, expected);
    expect(result.values).toEqual(expected.values);
  });

  test.each([
    [{ f64: false }, 'HaloclineError', /has no f64.*'f32'.*'cpu'/],
    [
      { maxWorkgroupSize: 128 },
      'HaloclineError',
      /workgroup of \[256,1,1\].*128 invocations.*plan.kernels.workgroup/,
    ],
    [{ memoryBytes: 1000 }, 'DeviceLostError', /ran out of memory for a tile of .*plan.memory/],
  ])('with %j says what to do', (description, name, message) =>
    expect(drive(shifting('f64', [300]), 1, { description })).rejects.toMatchObject({
      name,
      message: expect.stringMatching(message),
    }),
  );
});

describeOn('PoCL', 'a run', () => {
  test("has the CPU's bits from + - * / and sqrt, in f32 and f64, down to subnormal numbers", async () => {
    const fieldsAfter = async (devices) => {
      const spec = { shape: [12, 50], fields: { a: 'f32', b: 'f64', tiny: 'f32' }, boundary: 'reflect' };
      const made = stencil(suite.filled(spec))
        .apply(({ a, tiny }) => ({
          a: 0.3 * a(-1, 0) + a(0, 1) / 7 - Math.sqrt(a(0, 0) * a(0, 0) + 0.1) / (2 + a(1, 0)),
          tiny: tiny(0, 0) * 4e-13,
        }))
        .apply(({ b }) => ({
          b: 0.3 * b(-1, 0) + b(0, 1) / 7 - Math.sqrt(b(0, 0) * b(0, 0) + 0.1) / (2 + b(1, 0)),
        }));
      await run(made, { steps: 3, plan: { devices } });
      return Object.values(made.volume.fields).map(({ data }) => [...data]);
    };
    expect(await fieldsAfter('soft-gpu:opencl')).toEqual(await fieldsAfter('cpu:wasm'));
  });
});
