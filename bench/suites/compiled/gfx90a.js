// OpenCL C to the machine code of an AMD Instinct MI200, by clang with AMD's device libraries.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { findProgram } from '../../../dist/src/system/compiler.js';

const libraries = ['/usr/lib/x86_64-linux-gnu/amdgcn/bitcode', '/opt/rocm/amdgcn/bitcode'].find(existsSync);
const clang = ['clang-15', 'clang'].find((name) => findProgram(name));

export const missing = clang && libraries ? undefined : 'needs clang-15 and rocm-device-libs';

export function assemble(sources) {
  const flags = [
    ...['-x', 'cl', '-cl-std=CL1.2', '-target', 'amdgcn-amd-amdhsa', '-mcpu=gfx90a', '-O3', '-S', '-w'],
    ...[
      '-cl-denorms-are-zero',
      '-cl-fp32-correctly-rounded-divide-sqrt',
      `--rocm-device-lib-path=${libraries}`,
    ],
  ];
  return sources.map((input) => {
    const assembly = execFileSync(clang, [...flags, '-o', '-', '-'], {
      input,
      encoding: 'utf8',
      maxBuffer: 2 ** 28,
    });
    const stated = (name) => Number(new RegExp(`\\.${name}:\\s+(\\d+)`).exec(assembly)[1]);
    return {
      assembly,
      registers: stated('vgpr_count'),
      spills: stated('vgpr_spill_count') + stated('sgpr_spill_count'),
    };
  });
}
