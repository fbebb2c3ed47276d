import { copyFileSync, cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { execFileSync } from 'node:child_process';
import { availableParallelism, cpus, totalmem } from 'node:os';
import { join } from 'node:path';
import { builtProgram } from '../../../src/system/built.js';
import { cacheKey } from '../../../src/system/cache.js';
import {
  a100,
  arc,
  iris,
  machineWith,
  mi210,
  openClLibrary,
  runNode,
  withDrivers,
} from '../../support/drivers.js';

const BUSES = ['11', '21', '22', '41'];
const four = (card) => BUSES.map((bus) => card(bus));

async function listed({ env }, variables = {}) {
  const { stdout } = await runNode([builtProgram('cli'), 'devices', '--json'], { ...env, ...variables });
  const { devices, notes } = JSON.parse(stdout);
  const cards = devices.filter(({ name }) => name.startsWith('gpu'));
  return {
    cards,
    notes,
    lines: cards.map(({ name, backend, adapter }) => `${name} ${backend} ${adapter.busAddress.slice(5, 7)}`),
  };
}

/** What `run-main.js` reports for each job, and the cards that were opened. */
async function ran({ env }, jobs, variables = {}) {
  writeFileSync(env.STAND_IN_LOG, '');
  const { code, stdout, stderr } = await runNode(['test/device/cards/run-main.js', JSON.stringify(jobs)], {
    ...env,
    ...variables,
  });
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  const log = [...new Set(readFileSync(env.STAND_IN_LOG, 'utf8').match(/.+/g))].sort();
  const compiled = log.filter((line) => line.startsWith('compiled'));
  return { reports: JSON.parse(stdout), opened: log.filter((line) => !compiled.includes(line)), compiled };
}

const rightOn = (...devices) => ({ devices, isRight: true, warnings: [] });

withDrivers('through the real loaders', () => {
  test.each(['opencl', 'webgpu'])(
    'four identical cards are each opened by their own worker, through %s',
    async (backend) => {
      const machine = await machineWith({ opencl: four(a100).toReversed(), vulkan: four(a100) });
      const { reports, opened } = await ran(machine, [{ devices: `GPU:${backend}` }]);
      expect(reports).toEqual([rightOn(...BUSES.map((_, index) => `gpu:${index}:${backend}`))]);
      expect(opened).toEqual(BUSES.map((bus) => `${backend} ${bus}`));
    },
  );

  test("without a compiler, Mesa's own layer is trusted only as far as it is seen to work", async () => {
    const machine = await machineWith({ vulkan: four(a100) });
    const variables = { PATH: '', CC: '', XDG_CACHE_HOME: machine.folder };
    const { cards, notes } = await listed(machine, variables);
    expect(cards.length + notes.filter((note) => note.includes('mesa-vulkan-drivers 23.0.4')).length).toBe(4);
    const { opened } = await ran(machine, [{ devices: 'gpu' }], variables);
    expect(opened).toEqual(cards.map(({ adapter }) => `webgpu ${adapter.busAddress.slice(5, 7)}`));
  });

  test.each([
    [{ CUDA_VISIBLE_DEVICES: '2,GPU-ca4d41' }, a100],
    [{ ROCR_VISIBLE_DEVICES: '3,2' }, mi210],
    [{ ROCR_VISIBLE_DEVICES: '1,2,3', HIP_VISIBLE_DEVICES: '1,2' }, mi210],
    [{ ZE_AFFINITY_MASK: '2,3' }, arc],
  ])('%j is applied once, although the driver obeys it too', async (variables, card) => {
    const { lines } = await listed(await machineWith({ opencl: four(card), vulkan: four(card) }), variables);
    expect(lines).toEqual([
      'gpu:0 opencl 22',
      'gpu:0:webgpu webgpu 22',
      'gpu:1 opencl 41',
      'gpu:1:webgpu webgpu 41',
    ]);
  });

  test('a job that was given one card opens only that one', async () => {
    const machine = await machineWith({ opencl: four(a100), vulkan: four(a100) });
    const { reports, opened } = await ran(
      machine,
      [{ devices: 'gpu' }, { devices: 'gpu:0:webgpu' }, { devices: 'gpu:1' }],
      { CUDA_VISIBLE_DEVICES: '2' },
    );
    expect(reports).toEqual([
      rightOn('gpu:0'),
      rightOn('gpu:0:webgpu'),
      { error: expect.stringMatching(/has only 1[^]*CUDA_VISIBLE_DEVICES=2/) },
    ]);
    expect(opened).toEqual(['opencl 22', 'webgpu 22']);
  });

  test.each([
    [{ CUDA_VISIBLE_DEVICES: 'MIG-1-a,MIG-1-b' }, a100, 'NVIDIA A100 MIG'],
    [{ ZE_AFFINITY_MASK: '1.0,1.1' }, arc, 'Intel Arc A770 tile'],
  ])('%j gives a device for each part of a card', async (variables, card, model) => {
    const machine = await machineWith({ opencl: four(card), vulkan: four(card) });
    const { lines, cards } = await listed(machine, variables);
    expect(lines).toEqual(['gpu:0 opencl 21', 'gpu:1 opencl 21']);
    expect(cards).toMatchObject([{ model }, { model }]);
    expect((await ran(machine, [{ devices: 'gpu' }], variables)).reports).toEqual([
      rightOn('gpu:0', 'gpu:1'),
    ]);
  });

  test.each(['opencl', 'vulkan'])(
    'a discrete card is preferred to an integrated GPU with more memory, through %s',
    async (api) => {
      const machine = await machineWith({ [api]: [iris('02'), a100('41')] });
      expect((await listed(machine)).cards.map(({ capabilities }) => capabilities)).toMatchObject([
        { integrated: true, memoryBytes: 100 * 2 ** 30 },
        { integrated: false, memoryBytes: 40 * 2 ** 30 },
      ]);
      expect((await ran(machine, [{}])).reports).toEqual([rightOn('gpu:1')]);
    },
  );

  test('f64 goes to a card that has it, or to the CPU with a warning', async () => {
    const mixed = await machineWith({
      opencl: [arc('11', { memory: 2 ** 37 }), a100('41')],
      vulkan: [a100('41')],
    });
    const jobs = [
      {},
      { devices: 'gpu' },
      { devices: 'gpu:0' },
      { devices: 'gpu:1:webgpu' },
      { devices: 'gpu:webgpu' },
    ];
    expect(
      (
        await ran(
          mixed,
          jobs.map((job) => ({ ...job, type: 'f64' })),
        )
      ).reports,
    ).toEqual([
      rightOn('gpu:1'),
      rightOn('gpu:1'),
      { error: expect.stringContaining('OpenCL driver of Intel Arc A770 has no f64') },
      { error: expect.stringContaining('WebGPU has no f64') },
      { error: expect.stringContaining('WebGPU does not reach gpu:0') },
    ]);
    const [report] = (await ran(await machineWith({ vulkan: [a100('41')] }), [{ type: 'f64' }])).reports;
    expect(report).toEqual({
      ...rightOn('cpu:native'),
      warnings: [expect.stringMatching(/Running on the CPU.*WebGPU has no f64[^]*libnvidia-opencl/)],
    });
  });

  test("NVIDIA's library is found without its .icd file, and its binaries are kept", async () => {
    const machine = await machineWith({ opencl: [a100('41')], version: 'unregistered' });
    const empty = join(machine.folder, 'vendors');
    mkdirSync(empty);
    copyFileSync(openClLibrary(), join(machine.folder, 'libnvidia-opencl.so.1'));
    const variables = { OCL_ICD_VENDORS: empty, LD_LIBRARY_PATH: machine.folder };
    expect(await ran(machine, [{}], variables)).toEqual({
      reports: [rightOn('gpu:0')],
      opened: ['opencl 41'],
      compiled: ['compiled 41'],
    });
    expect(await ran(machine, [{}], variables)).toEqual({
      reports: [rightOn('gpu:0')],
      opened: ['opencl 41'],
      compiled: [],
    });
  });

  test("the first release's tuning for a WebGPU card still serves, now that OpenCL reaches it", async () => {
    const { env, folder } = await machineWith({ opencl: [a100('fe')], vulkan: [a100('fe')] });
    // What that release knew such a machine by.
    const host = [
      process.platform,
      process.arch,
      cpus()[0].model,
      availableParallelism(),
      Math.round(totalmem() / 2 ** 30),
    ];
    const slots = [
      ['this machine', null, null],
      ['gpu:0  NVIDIA A100', '0000:fe:00.0', null],
    ];
    const hardware = cacheKey(JSON.stringify([host, true, ['SwiftShader driver 5.0.0.0'], slots]));
    const tuned = {
      devices: ['gpu:0'],
      threads: [1],
      kernels: [{ workgroup: [8, 4, 2], march: 4, columns: 2, sharedSteps: 1 }],
    };

    const plans = join(folder, 'halocline/plans');
    cpSync('test/promises/fixtures/cache/halocline/plans', plans, { recursive: true });
    for (const name of readdirSync(plans, { recursive: true }).filter((name) => name.endsWith('.json'))) {
      const stored = JSON.parse(readFileSync(join(plans, name), 'utf8'));
      const value = { ...stored.value, hardware, plan: { ...stored.value.plan, ...tuned } };
      writeFileSync(
        join(plans, name),
        JSON.stringify({ ...stored, checksum: cacheKey(JSON.stringify(value)), value }),
      );
    }
    const { job } = JSON.parse(readFileSync('test/promises/fixtures/released.json', 'utf8')).runs.wave;
    const args = [builtProgram('cli'), ...`run ${job} --steps 0 --json`.split(' ')];
    const { stdout, stderr } = await runNode(args, { ...env, XDG_CACHE_HOME: folder });
    expect(stdout || stderr).toMatch(/^{/);
    expect(JSON.parse(stdout).plan).toMatchObject(tuned);
  });

  test('a driver that crashes on loading costs only its own cards', async () => {
    const machine = await machineWith({ opencl: [a100('41')] });
    const library = join(machine.folder, 'libbroken.so');
    const input =
      '#include <signal.h>\n__attribute__((constructor)) static void crash(void) { raise(SIGSEGV); }';
    execFileSync('cc', ['-shared', '-fPIC', '-x', 'c', '-', '-o', library], { input });
    writeFileSync(join(machine.folder, 'broken.icd'), library);
    const { lines, notes } = await listed(machine);
    expect(lines).toEqual(['gpu:0 opencl 41']);
    expect(notes).toContainEqual(
      expect.stringMatching(/libbroken.so could not be used: a driver crashed with SIGSEGV/),
    );
  });

  test.each(['opencl', 'vulkan'])(
    'a worker refuses a card that is not the one that was listed, through %s',
    async (api) => {
      const [machine, moved] = await Promise.all(
        ['41', '42'].map((bus) => machineWith({ [api]: [a100(bus)] })),
      );
      const swap = ['STAND_IN_CARDS', 'STAND_IN_VULKAN_CARDS'].map((name) => [
        moved.env[name],
        machine.env[name],
      ]);
      const { reports, opened } = await ran(machine, [{ devices: 'gpu', swap }]);
      expect(reports).toEqual([{ error: expect.stringContaining('0000:41:00.0') }]);
      expect(opened).toEqual([]);
    },
  );

  test.each(['lose', 'crash', 'hang'])('a run goes on without a card that is lost by "%s"', async (fault) => {
    const machine = await machineWith({ opencl: [a100('11'), a100('21')] });
    const variables = {
      STAND_IN_FAULT: `${fault}:21`,
      STAND_IN_LAUNCHES: '300',
      ...(fault === 'hang' && { HALOCLINE_HANG_SECONDS: '10' }),
    };
    const { reports } = await ran(machine, [{ devices: 'gpu', steps: 600 }], variables);
    expect(reports).toEqual([{ ...rightOn('gpu:0'), warnings: [expect.stringContaining('gpu:1')] }]);
  });
});
