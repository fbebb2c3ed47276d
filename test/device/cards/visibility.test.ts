import { arc, busesOf, machine, radeon, rtx, withEnv } from './modelled.js';

const BUSES = ['11', '21', '22', '41'];
const ROCM_IDS = { 'sys/bus/pci/devices/0000:22:00.0/unique_id': 'deadbeefdeadbeef' };

// The expected cards are from NVIDIA's "CUDA Environment Variables", AMD's "GPU isolation techniques", and the
// parsers in ROCr, ROCclr and Intel's compute runtime.
describe.each(['opencl', 'vulkan'])('through %s', (api) => {
  test.each(
    [
      [rtx, {}, BUSES],
      [rtx, { CUDA_VISIBLE_DEVICES: '2' }, ['22']],
      [rtx, { CUDA_VISIBLE_DEVICES: '2,1' }, ['21', '22']],
      [rtx, { CUDA_VISIBLE_DEVICES: '0,2,-1,1' }, ['11', '22']],
      [rtx, { CUDA_VISIBLE_DEVICES: '3,4,0' }, ['41']],
      [rtx, { CUDA_VISIBLE_DEVICES: '' }, []],
      [rtx, { CUDA_VISIBLE_DEVICES: 'NoDevFiles' }, []],
      [rtx, { CUDA_VISIBLE_DEVICES: 'GPU-ca4d4100-0000-0000-0000-000000000000,GPU-CA4D1' }, ['11', '41']],
      [rtx, { CUDA_VISIBLE_DEVICES: 'GPU-ca4d2' }, []],
      [rtx, { ROCR_VISIBLE_DEVICES: '1', HIP_VISIBLE_DEVICES: '1', ZE_AFFINITY_MASK: '1' }, BUSES],
      [radeon, { ROCR_VISIBLE_DEVICES: '0,GPU-DEADBEEFDEADBEEF' }, ['11', '22']],
      [radeon, { ROCR_VISIBLE_DEVICES: '1,1,2' }, ['21']],
      [radeon, { ROCR_VISIBLE_DEVICES: '' }, []],
      [radeon, { HIP_VISIBLE_DEVICES: '1,1,2,9,0' }, ['21', '22']],
      [radeon, { HIP_VISIBLE_DEVICES: '' }, BUSES],
      [radeon, { ROCR_VISIBLE_DEVICES: '3,1', HIP_VISIBLE_DEVICES: '0' }, ['41']],
      [radeon, { GPU_DEVICE_ORDINAL: '0,2' }, ['11', '22']],
      [radeon, { CUDA_VISIBLE_DEVICES: '3' }, ['41']],
      [radeon, { CUDA_VISIBLE_DEVICES: '3', ROCR_VISIBLE_DEVICES: '3' }, ['41']],
      [arc, { ZE_AFFINITY_MASK: '3,7,1' }, ['21', '41']],
      [arc, { ZE_AFFINITY_MASK: '' }, BUSES],
      [arc, { ZE_AFFINITY_MASK: 'default', CUDA_VISIBLE_DEVICES: '' }, BUSES],
    ].map(([card, variables, buses]) => [card('00').name, variables, buses, card]),
  )('four of %s under %j', async (_, variables, buses, card) => {
    const list = await withEnv(
      variables,
      machine({ [api]: BUSES.map((bus) => card(bus)), files: ROCM_IDS }).look,
    );
    expect(busesOf(list)).toEqual(buses);
    expect(list.cards.map(({ name }) => name)).toEqual(buses.map((_, index) => `gpu:${index}`));
    expect(list.notes).toEqual(
      buses.length < 4 ? [expect.stringContaining(`leaves this job ${buses.length} of the 4`)] : [],
    );
  });
});

test("indices follow the vendor's driver's order, on both interfaces, and leave other vendors alone", async () => {
  const cards = [rtx('41', { name: 'A100' }), rtx('11', { name: 'T4' }), radeon('21'), radeon('22')];
  const list = await withEnv(
    { CUDA_VISIBLE_DEVICES: '0' },
    machine({ opencl: cards, vulkan: cards.toReversed() }).look,
  );
  expect(busesOf(list)).toEqual(['21', '22', '41']);
  expect(list.cards[2].devices.map(({ backend, model }) => `${backend} ${model}`)).toEqual([
    'opencl A100',
    'webgpu A100',
  ]);
});

test('a card that WebGPU cannot reach still has its index', async () => {
  const { look } = machine({ vulkan: [rtx('11'), rtx('21'), rtx('41', { name: 'T4' })], layer: 'missing' });
  expect(busesOf(await withEnv({ CUDA_VISIBLE_DEVICES: '1' }, look))).toEqual([]);
  expect(busesOf(await withEnv({ CUDA_VISIBLE_DEVICES: '2' }, look))).toEqual(['41']);
});

test('cards that a scheduler keeps from the driver are not said to lack one', async () => {
  const { look } = machine({ opencl: [rtx('22')], pci: BUSES.map((bus) => rtx(bus)) });
  const list = await withEnv({ CUDA_VISIBLE_DEVICES: '0' }, look);
  expect([busesOf(list), list.notes]).toEqual([['22'], []]);
});
