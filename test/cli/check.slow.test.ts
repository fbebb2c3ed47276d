import { readFileSync, writeFileSync } from 'node:fs';
import { builtProgram } from '../../src/system/built.js';
import { a100, machineWith, runNode, withDrivers } from '../support/drivers.js';

const positive = { asymmetricMatch: (value) => value > 0 && Number.isFinite(value) };

withDrivers('on two cards', () => {
  // So little memory keeps the timed cubes small.
  const opencl = ['11', '21'].map((bus) => a100(bus, { memory: 2 ** 27, f64: false }));
  const skipsKernels = { STAND_IN_FAULT: 'wrong:21' };
  let env;
  beforeAll(async () => ({ env } = await machineWith({ opencl, version: 'new' })));
  const check = (args, variables) =>
    runNode([builtProgram('cli'), 'check', ...args], { ...env, ...variables });

  test('check measures each device and pair that is right', async () => {
    const { code, stdout } = await check(['--devices', 'gpu', '--json'], {});
    const measured = { backend: 'opencl', right: true, bandwidth: positive, bandwidthShare: positive };
    expect(JSON.parse(stdout)).toMatchObject({
      right: true,
      devices: [
        { name: 'gpu:0', busAddress: '0000:11:00.0', ...measured },
        { name: 'gpu:1', busAddress: '0000:21:00.0', ...measured },
      ],
      pairs: [{ devices: ['gpu:0', 'gpu:1'], right: true, swapRate: positive }],
    });
    expect(code).toBe(0);
  });

  test('check fails on a card that skips kernels, and says which it is', async () => {
    const { code, stdout } = await check(['--devices', 'gpu:1,gpu:1'], skipsKernels);
    expect(stdout).toMatch(/gpu:1 +opencl +NVIDIA A100, 128 MiB, 0000:21:00.0, NVIDIA CUDA new/);
    expect(stdout).toMatch(/^gpu:1 +WRONG$[^]*^gpu:1 \+ gpu:1 +WRONG$[^]*cells differ from the CPU's/m);
    expect(code).toBe(1);
  });

  test('a first run on such a card is refused, and cards that passed are not checked again', async () => {
    const run = async (variables) => {
      writeFileSync(env.STAND_IN_LOG, '');
      const jobs = JSON.stringify([{ devices: 'gpu', isNew: true }]);
      const { stdout } = await runNode(['test/device/cards/run-main.js', jobs], { ...env, ...variables });
      return {
        ...JSON.parse(stdout)[0],
        contexts: readFileSync(env.STAND_IN_LOG, 'utf8').match(/opencl/g).length,
      };
    };
    expect((await run(skipsKernels)).error).toMatch(
      /'gpu:1' .* failed its first check through OpenCL: .*Try WebGPU with the device 'gpu:1:webgpu'/,
    );
    expect(await run({})).toMatchObject({ isRight: true, contexts: 4 });
    expect(await run({})).toMatchObject({ isRight: true, contexts: 2 });
  });
});
