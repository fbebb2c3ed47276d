// Machines that exist only as a folder and as answers to surveys.
import { jest } from '@jest/globals';
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { lookAtSystem } from '../../../src/device/cards/system.js';
import { findCards } from '../../../src/device/registry.js';
import { cacheFolder } from '../../../src/system/cache.js';

export function put(root, path, text = '') {
  mkdirSync(dirname(join(root, path)), { recursive: true });
  writeFileSync(join(root, path), text);
}

export async function withEnv(variables, action) {
  const before = { ...process.env };
  const set = (name, value) => (value === undefined ? delete process.env[name] : (process.env[name] = value));
  for (const [name, value] of Object.entries(variables)) set(name, value);
  try {
    return await action();
  } finally {
    for (const name of Object.keys(variables)) set(name, before[name]);
  }
}

const model =
  (name, ids, platform) =>
  (bus, changes = {}) => ({
    ...{
      name,
      ids,
      vendorId: ids.slice(0, 4),
      platform,
      driver: platform,
      memoryBytes: 2 ** 34,
      type: 'discrete',
    },
    ...(bus && { busAddress: `0000:${bus}:00.0`, uuid: `ca4d${bus}`.padEnd(32, '0') }),
    ...changes,
  });
export const rtx = model('NVIDIA GeForce RTX 3090', '10de:2204', 'NVIDIA CUDA');
export const radeon = model('AMD Radeon RX 6800', '1002:73bf', 'AMD Accelerated Parallel Processing');
export const arc = model('Intel Arc A770', '8086:56a0', 'Intel(R) OpenCL Graphics');
export const lavapipe = { name: 'llvmpipe (LLVM 15.0.6, 256 bits)', vendorId: '10005', type: 'cpu' };

/** The devices that Vulkan shows through Mesa's layer, which is 'current', 'old' (it inverts its test) or 'missing'. */
export function throughLayer(devices, layer, env) {
  const { NODEVICE_SELECT, MESA_VK_DEVICE_SELECT, DRI_PRIME, ...rest } = { ...process.env, ...env };
  if (layer === 'missing' || NODEVICE_SELECT) return devices;
  const isNamed = ({ busAddress }) => `pci-${busAddress?.replace(/[:.]/g, '_')}` === DRI_PRIME;
  const chosen =
    devices.findLast(({ ids }) => ids === MESA_VK_DEVICE_SELECT) ??
    devices.findLast((device) => isNamed(device) === (layer === 'current')) ??
    devices[0];
  return rest.MESA_VK_DEVICE_SELECT_FORCE_DEFAULT_DEVICE
    ? [chosen]
    : [chosen, ...devices.filter((device) => device !== chosen)];
}

/** It has no C compiler, since Vulkan's answers name no loader. */
export function machine({
  opencl = [],
  vulkan = [],
  pci = [...opencl, ...vulkan],
  files = {},
  layer = 'current',
  platform = 'linux',
  controllers = [],
}) {
  const root = mkdtempSync(join(cacheFolder('modelled'), 'root-'));
  for (const { busAddress, ids, pciClass = '030000' } of pci.filter(({ busAddress }) => busAddress)) {
    const [vendor, device] = ids.split(':');
    for (const [file, value] of Object.entries({ class: pciClass, vendor, device }))
      put(root, `sys/bus/pci/devices/${busAddress}/${file}`, `0x${value}\n`);
  }
  for (const [path, text] of Object.entries(files)) put(root, path, text);

  const answers = {
    opencl: ({ argument }) =>
      argument.library
        ? []
        : opencl.map((card) => ({
            model: card.name,
            version: 3,
            available: true,
            f64: true,
            integrated: false,
            ...card,
          })),
    vulkan: ({ env }) => ({ devices: throughLayer(vulkan, layer, env) }),
    dawn: () => vulkan.filter(({ refusal }) => !refusal),
  };
  const complaint = vulkan.find(({ refusal }) => refusal)?.refusal;
  const survey = jest.fn(async (request) => ({ answer: answers[request.kind](request), complaint }));
  const look = (surveyor = survey) =>
    findCards({ ...lookAtSystem(root, platform, surveyor), controllers: async () => controllers });
  return { root, survey, look };
}

export const busesOf = ({ cards }) => cards.map(({ devices }) => devices[0].busAddress?.slice(5, 7));
