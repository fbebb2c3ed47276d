// Stand-in drivers, which show made-up cards to the real OpenCL and Vulkan loaders.
import { execFile, execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildStandIn, installStandIn, missingPackage } from '../../scripts/rig/stand-in.js';
import { softGpu } from '../../src/device/webgpu/discovery/software.js';
import { cacheFolder, createAtomically } from '../../src/system/cache.js';

const VULKAN_FILES = [
  '/usr/include/vulkan/vk_icd.h',
  '/usr/share/vulkan/implicit_layer.d/VkLayer_MESA_device_select.json',
];

/** These tests need PoCL, Mesa's layer, and the headers of OpenCL and Vulkan. CI must have them. */
export const withDrivers =
  (!missingPackage() && VULKAN_FILES.every(existsSync)) || process.env.CI ? describe : describe.skip;

const GiB = 2 ** 30;
const inDrivers = (name) => fileURLToPath(new URL(`drivers/${name}`, import.meta.url));
const model =
  (platform, vendorId, name, memory, more = {}) =>
  (bus, changes = {}) => ({
    ...{ platform, vendorId, name, memory, busAddress: `0000:${bus}:00.0` },
    ...more,
    ...changes,
  });

// Each makes a card on a bus. Its UUID starts with `ca4d`, and then that bus.
export const a100 = model('NVIDIA CUDA', '10de', 'NVIDIA A100', 40 * GiB);
export const mi210 = model('AMD Accelerated Parallel Processing', '1002', 'AMD Instinct MI210', 64 * GiB);
export const arc = model('Intel(R) OpenCL Graphics', '8086', 'Intel Arc A770', 16 * GiB, { f64: false });
export const iris = model('Intel(R) OpenCL HD Graphics', '8086', 'Intel Iris Xe', 100 * GiB, {
  integrated: true,
  f64: false,
});

function built(name, build) {
  const library = join(cacheFolder('stand-ins'), name);
  if (!existsSync(library)) createAtomically(library, build);
  return library;
}

export const openClLibrary = () =>
  built('libstand-in-cl.so', (path) => buildStandIn(path, [inDrivers('opencl.c')]));

const vulkanLibrary = () =>
  built('libstand-in-vk.so', (path) =>
    execFileSync('cc', [
      '-shared',
      '-fPIC',
      '-fvisibility=hidden',
      inDrivers('vulkan.c'),
      '-o',
      path,
      '-ldl',
    ]),
  );

/** The variables of a machine whose two interfaces show these cards, and the folder of its files. */
export async function machineWith({ opencl = [], vulkan = [], version = '1.0' }) {
  const folder = mkdtempSync(join(cacheFolder('stand-ins'), 'machine-'));
  const manifest = join(folder, 'vulkan.json');
  const icd = { library_path: vulkanLibrary(), api_version: '1.3.0' };
  writeFileSync(manifest, JSON.stringify({ file_format_version: '1.0.0', ICD: icd }));
  const lines = vulkan.map(({ name, vendorId, busAddress, memory, integrated = false }) =>
    [name, `${vendorId} ${busAddress} ${memory} ${Number(integrated)}\n`].join('\t'),
  );
  writeFileSync(join(folder, 'vulkan-cards'), lines.join(''));
  const env = {
    ...installStandIn(folder, openClLibrary(), version, opencl),
    POCL_EXTRA_BUILD_FLAGS: '-cl-opt-disable',
    VK_DRIVER_FILES: manifest,
    STAND_IN_VULKAN_CARDS: join(folder, 'vulkan-cards'),
    STAND_IN_SWIFTSHADER: join(dirname((await softGpu()).env.VK_ICD_FILENAMES), 'libvk_swiftshader.so'),
    // Each driver adds a line here whenever a process opens one of its cards.
    STAND_IN_LOG: join(folder, 'opened'),
  };
  writeFileSync(env.STAND_IN_LOG, '');
  return { folder, env };
}

export function runNode(args, env) {
  return new Promise<{ code: unknown; stdout: string; stderr: string }>((resolve) =>
    execFile(process.execPath, args, { env: { ...process.env, ...env } }, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? error?.signal ?? 0, stdout, stderr }),
    ),
  );
}
