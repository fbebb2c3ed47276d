// Where OpenCL drivers are, by the rules of the two usual loaders: ocl-icd and Khronos's own.
import { existsSync, statSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { attempt, pathsIn, textIn } from '../../cards/files.js';
import { NVIDIA } from '../../cards/pci.js';
import type { System } from '../../cards/system.js';

export const NVIDIA_LIBRARY = 'libnvidia-opencl.so.1';

/** Drivers that reach no card on a machine that shows none. */
const SOFTWARE_LIBRARIES = /lib(pocl|oclgrind|intelocl|alteracl)[^/]*$/;

/** The library of each driver that the loader would load. */
export function registeredLibraries(root: string): string[] {
  const { OCL_ICD_FILENAMES, OCL_ICD_VENDORS, OPENCL_VENDOR_PATH } = process.env;
  const folder = OPENCL_VENDOR_PATH || join(root, 'etc/OpenCL/vendors');
  const chosen = OCL_ICD_VENDORS || folder;
  const inFiles = (files: string[]) => files.filter((file) => file.endsWith('.icd')).map(textIn);
  const isFolder = !OCL_ICD_VENDORS || attempt(() => statSync(chosen).isDirectory(), false);
  const single = () =>
    chosen.endsWith('.icd') ? inFiles([resolve(chosen), resolve(folder, chosen)]) : [chosen];
  const libraries = [
    ...(OCL_ICD_FILENAMES?.split(delimiter) ?? []),
    ...(isFolder ? inFiles(pathsIn(chosen)) : single()),
  ];
  return [...new Set(libraries.filter(Boolean))];
}

/** Whether the user has pointed the loader at a driver that may show cards which the system does not. */
export function hasChosenDriver(root: string): boolean {
  const { OCL_ICD_FILENAMES, OCL_ICD_VENDORS, OPENCL_VENDOR_PATH } = process.env;
  if (!(OCL_ICD_FILENAMES || OCL_ICD_VENDORS || OPENCL_VENDOR_PATH)) return false;
  return registeredLibraries(root).some((library) => !SOFTWARE_LIBRARIES.test(library));
}

/** NVIDIA's container runtime mounts the library without the `.icd` file that registers it. */
export function mayHaveNvidiaLibrary({ pciCards, gpuNodes }: System): boolean {
  const folders = process.env.LD_LIBRARY_PATH?.split(delimiter).filter(Boolean) ?? [];
  return (
    pciCards.some(({ vendorId }) => vendorId === NVIDIA) ||
    gpuNodes.some((node) => /nvidia\d+$/.test(node)) ||
    folders.some((folder) => existsSync(join(folder, NVIDIA_LIBRARY)))
  );
}
