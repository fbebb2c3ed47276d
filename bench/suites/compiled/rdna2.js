// WGSL to the machine code of an RDNA2 card: through Dawn to SPIR-V, and then Mesa's RADV on a card that it imagines.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { devicesNamed } from '../../../dist/src/device/names.js';
import { findProgram } from '../../../dist/src/system/compiler.js';
import { scratchFolder } from '../../../dist/src/system/scratch.js';

const RADV = '/usr/share/vulkan/icd.d/radeon_icd.x86_64.json';
const beside = (name) => fileURLToPath(new URL(name, import.meta.url));

const isReady =
  [RADV, '/usr/include/vulkan/vulkan.h'].every(existsSync) &&
  ['spirv-as', 'cc'].every((name) => findProgram(name));
export const missing = isReady
  ? undefined
  : 'needs mesa-vulkan-drivers, libvulkan-dev, spirv-tools and a C compiler';

function throughRadv(pipeline, file, spirv) {
  execFileSync('spirv-as', ['--target-env', 'spv1.4', '-o', `${file}.spv`, '-'], { input: spirv });
  const bindings = [];
  for (const [, id, binding] of spirv.matchAll(/OpDecorate (%\w+) Binding (\d+)/g))
    bindings[binding] = new RegExp(`${id} = OpVariable \\S+ Uniform`).test(spirv) ? 'u' : 's';
  const [, entryPoint] = /OpEntryPoint GLCompute \S+ "(\w+)"/.exec(spirv);
  const env = {
    VK_ICD_FILENAMES: RADV,
    RADV_FORCE_FAMILY: 'navi21',
    RADV_DEBUG: 'shaders,shaderstats,nocache',
    NODEVICE_SELECT: '1',
  };
  const { status, stderr } = spawnSync(pipeline, [`${file}.spv`, entryPoint, bindings.join('')], {
    env,
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  if (status !== 0) throw new Error(`RADV did not compile a kernel: ${stderr.slice(-300)}`);
  const stated = (name) => Number(new RegExp(`^${name}: (\\d+)`, 'm').exec(stderr)[1]);
  return {
    assembly: stderr.slice(stderr.lastIndexOf('disasm:')),
    registers: stated('VGPRs'),
    spills: stated('Spilled VGPRs') + stated('Spilled SGPRs'),
  };
}

export async function assemble(sources) {
  const [{ env }] = await devicesNamed('soft-gpu', { f64: false });
  const folder = scratchFolder();
  try {
    const pipeline = join(folder.path, 'pipeline');
    execFileSync('cc', ['-o', pipeline, beside('pipeline.c'), '-lvulkan']);
    const files = sources.map((_, index) => join(folder.path, `${index}.wgsl`));
    files.forEach((file, index) => writeFileSync(file, sources[index]));
    const options = { env: { ...process.env, ...env }, encoding: 'utf8', maxBuffer: 2 ** 28 };
    const dump = execFileSync(process.execPath, [beside('print-spirv.js'), ...files], options);
    const modules = dump.split(/^info:$/m).flatMap((text) => /^; SPIR-V[^]*/m.exec(text) ?? []);
    return files.map((file, index) => throughRadv(pipeline, file, modules[index]));
  } finally {
    folder.remove();
  }
}
