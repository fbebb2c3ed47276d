import { jest } from '@jest/globals';
import { readdirSync } from 'node:fs';
import { runSurvey } from '../../../src/device/cards/survey.js';
import { cacheFolder } from '../../../src/system/cache.js';
import { arc, busesOf, lavapipe, machine, put, radeon, rtx, throughLayer, withEnv } from './modelled.js';

const interfacesOf = ({ cards }) =>
  cards.map(({ name, devices }) => [name, ...devices.map(({ backend }) => backend)].join(' '));

test.each([
  ['no sysfs', []],
  ['a network card', [{ busAddress: '0000:01:00.0', ids: '8086:1521', pciClass: '020000' }]],
  [
    'management consoles',
    [
      { busAddress: '0000:03:00.0', ids: '1a03:2000' },
      { busAddress: '0000:00:08.0', ids: '1414:5353' },
    ],
  ],
])('a machine with %s is settled without starting a process', async (_, pci) => {
  const { look, survey } = machine({ pci });
  expect(await look()).toEqual({ cards: [], notes: [] });
  // Intel's oneAPI sets this on machines that have only its driver for CPUs.
  await withEnv({ OCL_ICD_FILENAMES: '/opt/intel/lib/libintelocl.so' }, look);
  expect(survey).not.toHaveBeenCalled();
});

test.each(['dev/dxg', 'dev/nvidia0', 'dev/kfd', 'dev/dri/renderD128'])(
  '%s reveals a GPU that PCI does not show',
  async (node) => {
    const list = await machine({ opencl: [rtx()], vulkan: [rtx(), lavapipe], files: { [node]: '' } }).look();
    expect(interfacesOf(list)).toEqual(['gpu:0 opencl webgpu']);
  },
);

test('cards are numbered by address, and one that both interfaces reach is one card', async () => {
  const far = rtx('01', { busAddress: '0001:01:00.0' });
  const list = await machine({
    opencl: [far, rtx('a1'), radeon('05')],
    vulkan: [arc('21'), rtx('a1'), lavapipe],
  }).look();
  expect(busesOf(list)).toEqual(['05', '21', 'a1', '01']);
  expect(interfacesOf(list)).toEqual(['gpu:0 opencl', 'gpu:1 webgpu', 'gpu:2 opencl webgpu', 'gpu:3 opencl']);
  expect(list.notes).toEqual([]);
});

test("a card with two drivers for each interface counts once, and has its maker's", async () => {
  const opencl = [radeon('03', { platform: 'rusticl', driver: 'rusticl' }), radeon('03')];
  const vulkan = [
    radeon('03', { name: 'RX 6800 (RADV NAVI21)', driver: 'radv' }),
    radeon('03', { driver: 'amdvlk' }),
  ];
  const { cards } = await machine({ opencl, vulkan }).look();
  expect(cards.map(({ devices }) => devices.map(({ driver }) => driver))).toEqual([
    [opencl[1].driver, 'radv'],
  ]);
});

describe('without a C compiler, cards that Dawn cannot pick by name', () => {
  const vulkan = [rtx('a1'), lavapipe, rtx('41'), rtx('21'), rtx('61')];

  test.each([
    ['current', ['21', '41', '61', 'a1']],
    ['old', ['a1']],
    ['missing', ['a1']],
  ])("are used as far as Mesa's layer allows, when it is %s", (layer, buses) =>
    withEnv({ MESA_VK_DEVICE_SELECT: '10de:2204' }, async () => {
      const list = await machine({ vulkan, layer }).look();
      expect(busesOf(list)).toEqual(buses);
      const reached = list.cards.map(({ devices }) =>
        throughLayer(vulkan, layer, devices[0].env)[0].busAddress.slice(5, 7),
      );
      expect(reached).toEqual(buses);
      expect(list.notes).toEqual(
        Array(4 - buses.length).fill(
          expect.stringMatching(/cannot tell .*3090 at .*C compiler, or mesa-vulkan-drivers/),
        ),
      );
    }),
  );

  test("include one whose name is part of an earlier card's", async () => {
    const cards = [rtx('01', { name: 'RTX 4070 Ti' }), rtx('02', { name: 'RTX 4070' })];
    const hidden = await machine({ vulkan: cards, layer: 'missing' }).look();
    expect(busesOf(hidden)).toEqual(['01']);
    expect(hidden.notes).toEqual([expect.stringContaining('RTX 4070 at 0000:02:00.0')]);
    expect(busesOf(await machine({ vulkan: cards.toReversed(), layer: 'missing' }).look())).toEqual([
      '01',
      '02',
    ]);
  });
});

describe('a card that cannot be used is explained', () => {
  test('when an interface refuses it', async () => {
    const old = radeon('02', {
      name: 'AMD Radeon HD 7750',
      refusal: 'Vulkan robustBufferAccess feature required',
    });
    expect(
      await machine({
        vulkan: [old, lavapipe],
        opencl: [{ ...old, platform: 'Clover', version: 1.1 }],
      }).look(),
    ).toEqual({
      cards: [],
      notes: [
        expect.stringMatching(/Clover offers only OpenCL 1.1/),
        expect.stringMatching(/HD 7750 at 0000:02:00.0.*robustBufferAccess/),
      ],
    });
  });

  const rocky = { 'etc/os-release': 'ID="rocky"\nID_LIKE="rhel centos fedora"' };
  test.each([
    [rtx('01', { pciClass: '030200' }), {}, /10de:2204 at 0000:01:00.0 .*Install NVIDIA's own driver/],
    [rtx('01'), { 'dev/nvidia0': '' }, /libnvidia-opencl.so.1 \(nvidia-opencl-icd/],
    [rtx('01'), { '.dockerenv': '' }, /--gpus all/],
    [rtx('01'), { '.dockerenv': '', 'dev/nvidia0': '' }, /Add compute to NVIDIA_DRIVER_CAPABILITIES/],
    [radeon('01'), {}, /rocm-opencl-runtime.* libvulkan1 and mesa-vulkan-drivers/],
    [radeon('01'), { '.dockerenv': '' }, /--device \/dev\/kfd/],
    [
      radeon('01', { ids: '1002:74a1', pciClass: '120000' }),
      rocky,
      /ROCm's OpenCL runtime \(rocm-opencl\)\.$/,
    ],
    [arc('01'), rocky, /\(intel-opencl\).*vulkan-loader/],
  ])('with advice for its maker and its system: %#', async (card, files, advice) => {
    const outside = { KUBERNETES_SERVICE_HOST: undefined };
    expect(await withEnv(outside, machine({ pci: [card], files }).look)).toEqual({
      cards: [],
      notes: [expect.stringMatching(advice)],
    });
  });

  test('when Dawn does not load, and the failure is not kept', async () => {
    const { look, survey } = machine({ vulkan: [rtx('01')] });
    const broken = async (request) =>
      request.kind === 'dawn' ? { complaint: "libc.so.6: version `GLIBC_2.34' not found" } : survey(request);
    expect(await look(broken)).toEqual({ cards: [], notes: [expect.stringMatching(/GLIBC_2.34.*OpenCL/)] });
    expect((await look()).cards).toHaveLength(1);
  });
});

test("on Windows sizes come from the system, and the software adapter and a card's twin are left out", async () => {
  const named = (name, vendor) => ({ name, vendor, driver: 'D3D12' });
  const vulkan = [
    named('Intel UHD', 'intel'),
    named('RTX 3090', 'nvidia'),
    named('RTX 3090', 'nvidia'),
    named('Microsoft Basic Render Driver', 'microsoft'),
  ];
  const controllers = [
    { model: 'RTX 3090', vram: 24576, vramDynamic: false },
    { model: 'Intel UHD', vram: 1024, vramDynamic: true },
  ];
  const { cards, notes } = await machine({ vulkan, platform: 'win32', controllers }).look();
  expect(cards.map(({ devices }) => devices[0].capabilities)).toMatchObject([
    { integrated: true, memoryBytes: undefined },
    { integrated: false, software: false, memoryBytes: 24 * 2 ** 30 },
  ]);
  expect(notes).toEqual([expect.stringContaining('only on Linux')]);
});

test('answers are kept until a driver changes or their files are damaged', async () => {
  const { root, look, survey } = machine({ opencl: [rtx('01')], vulkan: [rtx('01')] });
  const first = await look();
  const asksAgain = async () => {
    survey.mockClear();
    expect(await look()).toEqual(first);
    return survey.mock.calls.length > 0;
  };
  expect(await asksAgain()).toBe(false);
  for (const manifest of ['usr/share/vulkan/icd.d/nvidia_icd.json', 'etc/OpenCL/vendors/nvidia.icd']) {
    put(root, manifest);
    expect(await asksAgain()).toBe(true);
  }
  for (const file of readdirSync(cacheFolder('gpus'))) put(cacheFolder('gpus'), file, '{"answer":7}');
  expect(await asksAgain()).toBe(true);
  expect(await asksAgain()).toBe(false);
});

test('an address without its domain is completed from the bus, so that the card counts once', async () => {
  const card = radeon('c1', { busAddress: '0002:c1:00.0' });
  const list = await machine({ opencl: [radeon('c1')], vulkan: [card], pci: [card] }).look();
  expect(interfacesOf(list)).toEqual(['gpu:0 opencl webgpu']);
  expect([list.cards[0].devices[0].busAddress, list.notes]).toEqual(['0002:c1:00.0', []]);
});

test('a library that is not installed is looked for once', async () => {
  const { look } = machine({ pci: [rtx('01')] });
  const missing = await runSurvey({ kind: 'opencl', argument: { library: 'libabsent.so', variables: {} } });
  const survey = jest.fn(async () => missing);
  const first = await look(survey);
  expect(first.notes).toEqual([expect.stringContaining("Install NVIDIA's own driver")]);
  survey.mockClear();
  expect(await look(survey)).toEqual(first);
  expect(survey).not.toHaveBeenCalled();
});
