import { stencil, volume } from 'halocline';
import * as suite from '../gpu/device-suite.js';
import { useStencilDriver } from '../gpu/driver.js';

describe('random stencils match the oracle', () => suite.randomStencils('WebGPU'));
describe('shared steps', () => suite.sharedSteps('WebGPU'));
describe('limits', () => suite.limits('WebGPU'));
describe('reductions', () => suite.reductions('WebGPU'));
describe('submissions', () => suite.submissions('WebGPU'));

describe('failures', () => {
  const drive = useStencilDriver('WebGPU');

  test.each([
    ['loss', 'DeviceLostError', /'soft-gpu'.* was lost/],
    ['memory', 'DeviceLostError', /ran out of memory/],
    ['validation', 'Error', /WebGPU refused a command: Buffer usages/],
  ])('%s rejects with a %s', (fault, name, message) =>
    expect(drive(suite.heat([8, 8]), 3, { fault })).rejects.toMatchObject({
      name,
      message: expect.stringMatching(message),
    }),
  );

  test('f64 is refused', () => {
    const made = stencil(volume({ shape: [4], fields: { u: 'f64' }, boundary: 'edge' })).apply(({ u }) => ({
      u: u(1),
    }));
    return expect(drive(made, 1)).rejects.toMatchObject({
      name: 'HaloclineError',
      message: expect.stringMatching(/no f64.*'cpu'/),
    });
  });
});
