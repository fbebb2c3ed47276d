// Builds and sets up the driver of cards.c, for the rig and for the tests of discovery.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const POCL_ICD = '/etc/OpenCL/vendors/pocl.icd';

/** What must be installed first, if anything. */
export function missingPackage() {
  if (!existsSync(POCL_ICD)) return 'pocl-opencl-icd';
  return existsSync('/usr/include/CL/cl_icd.h') ? undefined : 'opencl-c-headers';
}

export const inRig = (name) => join(import.meta.dirname, name);

/** `sources` supply `extend`. */
export function buildStandIn(library, sources) {
  const flags = ['-O1', '-shared', '-fPIC', '-pthread', '-fvisibility=hidden', `-I${import.meta.dirname}`];
  execFileSync('cc', [...flags, inRig('cards.c'), ...sources, '-o', library, '-ldl', '-lm']);
}

/** Writes the driver's files into `folder`, and gives the variables under which it is the only OpenCL driver. */
export function installStandIn(folder, library, version, cards) {
  const lines = cards.map(
    ({ platform, name, vendorId, busAddress, memory, integrated = false, f64 = true }) =>
      [platform, name, `${vendorId} ${busAddress} ${memory} ${Number(integrated)} ${Number(f64)}`].join('\t'),
  );
  writeFileSync(join(folder, 'cards'), [version, ...lines, ''].join('\n'));
  writeFileSync(join(folder, 'stand-in.icd'), `${library}\n`);
  return {
    // A card that waits its turn to compile has not hung.
    HALOCLINE_HANG_SECONDS: process.env.HALOCLINE_HANG_SECONDS ?? '200',
    OCL_ICD_VENDORS: folder,
    OCL_ICD_FILENAMES: '',
    STAND_IN_CARDS: join(folder, 'cards'),
    STAND_IN_POCL: readFileSync(POCL_ICD, 'utf8').trim(),
  };
}
