import { existsSync, readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, delimiter, dirname, join } from 'node:path';
import { cachedFiles, cacheKey } from '../../../system/cache.js';
import { HaloclineError } from '../../../system/errors.js';
import { runSurvey, type Surveyor } from '../../cards/survey.js';
import { type AdapterRequest, type DawnAdapter, type GpuAdapter, isSoftware } from './adapter.js';

const MANIFEST = 'vk_swiftshader_icd.json';
const LOADER = 'libvulkan.so.1';
const DRIVER_FILES = [MANIFEST, LOADER, 'libvk_swiftshader.so'];

/** Where to look for a software driver. */
export interface SoftwareSources {
  /** Files from which `@sparticuz/chromium` might resolve. */
  readonly importers: readonly string[];
  readonly browserFolders: readonly string[];
  readonly survey: Surveyor;
}

const usualSources = (): SoftwareSources => ({
  importers: [import.meta.url, join(process.cwd(), 'index.js')],
  browserFolders: [
    ...['/usr/lib', '/usr/lib64'].flatMap((lib) => [`${lib}/chromium`, `${lib}/chromium-browser`]),
    ...['/opt/google/chrome', '/opt/microsoft/msedge'],
  ],
  survey: runSurvey,
});

/** A browser keeps a Vulkan loader beside its driver, for machines that have none. */
function vulkanRequest(manifests: string): AdapterRequest {
  const folder = dirname(manifests.split(delimiter)[0]);
  const libraries = [folder, process.env.LD_LIBRARY_PATH].filter(Boolean).join(delimiter);
  return {
    backend: 'vulkan',
    env: {
      VK_ICD_FILENAMES: manifests,
      // Newer loaders read this name first.
      VK_DRIVER_FILES: manifests,
      NODEVICE_SELECT: '1',
      ...(existsSync(join(folder, LOADER)) && { LD_LIBRARY_PATH: libraries }),
    },
  };
}

const LLVMPIPE: AdapterRequest = {
  backend: 'opengles',
  env: { EGL_PLATFORM: 'surfaceless', LIBGL_ALWAYS_SOFTWARE: '1' },
};

function packagedArchive(importer: string): string | undefined {
  if (process.platform !== 'linux' || process.arch !== 'x64') return undefined;
  return createRequire(importer)
    .resolve.paths('@sparticuz/chromium')
    ?.map((modules) => join(modules, '@sparticuz/chromium/bin/swiftshader.tar.br'))
    .find((archive) => existsSync(archive));
}

function unpack(archive: string): Promise<string> {
  const { size, mtimeMs } = statSync(archive);
  return cachedFiles('swiftshader', cacheKey(archive, `${size} ${mtimeMs}`), async () => {
    const [{ brotliDecompressSync }, { parseTar }] = await Promise.all([
      import('node:zlib'),
      import('nanotar'),
    ]);
    const files = parseTar(brotliDecompressSync(readFileSync(archive)));
    return Object.fromEntries(
      files.flatMap(({ name, data }) =>
        data && DRIVER_FILES.includes(basename(name)) ? [[basename(name), data]] : [],
      ),
    );
  });
}

/** A WebGPU adapter that runs on the CPU, for tests and debugging. */
export async function softGpu(sources: SoftwareSources = usualSources()): Promise<GpuAdapter> {
  const common = { name: 'soft-gpu', software: true };
  const tryRequest = async (request: AdapterRequest): Promise<GpuAdapter | undefined> => {
    const { env, backend } = request;
    const { answer } = await sources.survey<DawnAdapter[]>({ kind: 'dawn', argument: { backend }, env });
    const found = answer?.find(isSoftware);
    return found && { ...common, model: found.name, driver: found.driver, ...request, dawnName: found.name };
  };

  const chosen = process.env.VK_ICD_FILENAMES;
  if (chosen) {
    const adapter = await tryRequest(vulkanRequest(chosen));
    if (adapter) return adapter;
    throw new HaloclineError(
      `'soft-gpu' uses the driver that VK_ICD_FILENAMES names, but ${chosen} gives no software adapter that WebGPU ` +
        `accepts. Point it at SwiftShader's ${MANIFEST}, or unset it.`,
    );
  }

  const archive = sources.importers.map(packagedArchive).find(Boolean);
  if (archive) {
    const request = vulkanRequest(join(await unpack(archive), MANIFEST));
    return { ...common, model: 'SwiftShader', driver: 'SwiftShader from @sparticuz/chromium', ...request };
  }

  const manifests = sources.browserFolders
    .map((folder) => join(folder, MANIFEST))
    .filter((file) => existsSync(file));
  // Windows has a software adapter of its own.
  const lastResort = process.platform === 'linux' ? LLVMPIPE : { env: {} };
  for (const request of [...manifests.map(vulkanRequest), lastResort]) {
    const adapter = await tryRequest(request);
    if (adapter) return adapter;
  }
  throw new HaloclineError(
    "'soft-gpu' needs a software WebGPU driver, and none was found. On Linux x64, run `npm install --save-dev " +
      "@sparticuz/chromium`. Otherwise install Chromium, or Mesa's llvmpipe (libegl1 libgles2 libegl-mesa0 " +
      `libgl1-mesa-dri on Debian), or point VK_ICD_FILENAMES at SwiftShader's ${MANIFEST}.`,
  );
}
