import { createRequire } from 'node:module';
import { homedir, hostname, release, uptime } from 'node:os';
import { join } from 'node:path';
import { cacheKey, readCached, writeCached } from '../../system/cache.js';
import { remember } from '../../system/memo.js';
import type { Controller } from './controllers.js';
import { pathsIn, stampOf, textIn } from './files.js';
import { gpuNodes, mayOpen, type PciCard, pciCards } from './pci.js';
import { runSurvey, type Survey, type Surveyor, type SurveyRequest } from './survey.js';

/** All that discovery asks of a machine. */
export interface System {
  readonly platform: string;
  /** The root of the file system. */
  readonly root: string;
  readonly pciCards: readonly PciCard[];
  readonly gpuNodes: readonly string[];
  readonly survey: Surveyor;
  controllers(): Promise<readonly Controller[]>;
}

/** Whether to trouble the drivers at all. On Linux, `/sys` and `/dev` settle it. */
export function mayHaveCards({
  platform,
  pciCards,
  gpuNodes,
}: Pick<System, 'platform' | 'pciCards' | 'gpuNodes'>): boolean {
  return platform !== 'linux' || pciCards.length + gpuNodes.length > 0;
}

/** Variables that change what loaders, layers and drivers offer. */
const DRIVER_VARIABLES =
  /^(VK_|MESA_|DRI_|NODEVICE_|NVIDIA_|__NV_|__VK_|DAWNNODE_|OCL|OPENCL_|POCL_|RUSTICL_|CUDA_|ROCR_|HIP_|HSA_|GPU_|ZE_|LD_)/;

/** Variables that put other drivers in place of the installed ones. */
const DRIVER_CHOICES = /^(OCL_ICD_|OPENCL_VENDOR_PATH|VK_(ICD_FILENAMES|(ADD_)?DRIVER_FILES))/;

const DAY_MS = 24 * 3600 * 1000;

/** Changes whenever a driver or layer is installed, updated or removed. */
function driverStamps(root: string): string[] {
  const homes = ['.config', '.local/share'].map((folder) => join(homedir(), folder));
  const vulkan = ['etc', 'etc/xdg', 'usr/share', 'usr/local/etc', 'usr/local/share', ...homes].flatMap(
    (base) => ['icd.d', 'implicit_layer.d'].map((kind) => join(root, base, 'vulkan', kind)),
  );
  const manifests = [...vulkan, join(root, 'etc/OpenCL/vendors')].flatMap(pathsIn);
  // The linker's cache changes when a loader or a driver's library is installed.
  return [
    textIn(join(root, 'sys/module/nvidia/version')),
    ...[...manifests, join(root, 'etc/ld.so.cache')].map(stampOf),
  ];
}

/** A stored answer lasts until the machine restarts, or for a day. A failure that might not happen again is not stored. */
async function storedSurvey(key: string, survey: () => Promise<Survey<unknown>>): Promise<Survey<unknown>> {
  const stored = readCached('gpus', key);
  if (stored) {
    const { time, ...found } = JSON.parse(stored.toString()) as Survey<unknown> & { time: number };
    if (Date.now() - time < Math.min(DAY_MS, uptime() * 1000)) return found;
  }
  const found = await survey();
  if (found.answer ?? found.lacksLibrary)
    writeCached('gpus', key, Buffer.from(JSON.stringify({ ...found, time: Date.now() })));
  return found;
}

const thisProcess = new Map<string, Promise<Survey<unknown>>>();

/** The machine under `root` as it is now. Each survey is made once, and again when its drivers or cards change. */
export function lookAtSystem(
  root = '/',
  platform: string = process.platform,
  survey: Surveyor = runSurvey,
): System {
  const isLinux = platform === 'linux';
  const hardware = {
    platform,
    root,
    pciCards: isLinux ? pciCards(root) : [],
    gpuNodes: isLinux ? gpuNodes(root) : [],
  };

  function ask(request: SurveyRequest): Promise<Survey<unknown>> {
    const variables = Object.entries(process.env).sort();
    // Hand-picked drivers with no card behind them are emulators, whose devices may follow any variable or file.
    if (!mayHaveCards(hardware) && variables.some(([name]) => DRIVER_CHOICES.test(name)))
      return remember(thisProcess, cacheKey(JSON.stringify([request, root, variables])), () =>
        survey(request),
      );
    const versions = ['halocline', 'webgpu'].map(
      (name) => (createRequire(import.meta.url)(`${name}/package.json`) as { version: string }).version,
    );
    const state = [
      [request, hardware, hostname(), release(), versions],
      [hardware.gpuNodes.filter(mayOpen), isLinux && driverStamps(root)],
      variables.filter(([name]) => DRIVER_VARIABLES.test(name)),
    ];
    return storedSurvey(cacheKey(JSON.stringify(state)), () => survey(request));
  }

  return {
    ...hardware,
    survey: ask as Surveyor,
    controllers: async () => (await import('systeminformation')).gpu(),
  };
}
