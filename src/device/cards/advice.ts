// What to tell a user whose card no driver offers.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { textIn } from './files.js';
import { AMD, INTEL, mayOpen, NVIDIA, type PciCard } from './pci.js';
import type { System } from './system.js';

const MAKERS: Record<string, string | undefined> = { [NVIDIA]: 'NVIDIA', [AMD]: 'AMD', [INTEL]: 'Intel' };

/** Device ids of Instinct MI100 and later, which draw nothing, so that no Vulkan driver takes them. */
const INSTINCT = /^(738|739|740|741|74a|74b|75a|75b)/;

function isContainer(root: string): boolean {
  const { SINGULARITY_CONTAINER, APPTAINER_CONTAINER, KUBERNETES_SERVICE_HOST } = process.env;
  const marks = ['.dockerenv', 'run/.containerenv'].map((file) => join(root, file));
  return (
    Boolean(SINGULARITY_CONTAINER ?? APPTAINER_CONTAINER ?? KUBERNETES_SERVICE_HOST) || marks.some(existsSync)
  );
}

function usesRpm(root: string): boolean {
  return /^ID(_LIKE)?=.*(rhel|fedora|centos|suse)/m.test(textIn(join(root, 'etc/os-release')));
}

/** How to get a card's OpenCL driver, once the kernel has its own. */
export function openClRemedy(vendorId: string, root: string): string {
  const named = (rpm: string, deb: string) => (usesRpm(root) ? rpm : deb);
  if (vendorId === AMD)
    return `Install ROCm's OpenCL runtime (${named('rocm-opencl', 'rocm-opencl-runtime')})`;
  if (vendorId === INTEL)
    return `Install Intel's OpenCL runtime (${named('intel-opencl', 'intel-opencl-icd')})`;
  if (vendorId !== NVIDIA) return "Install its maker's OpenCL driver";
  if (isContainer(root))
    return 'Add compute to NVIDIA_DRIVER_CAPABILITIES, so that the container gets libnvidia-opencl.so.1';
  const packages = named('nvidia-driver-cuda', 'nvidia-opencl-icd on Debian, libnvidia-compute on Ubuntu');
  return `Install the OpenCL library of NVIDIA's driver, libnvidia-opencl.so.1 (${packages})`;
}

function remedyFor({ vendorId, deviceId }: PciCard, { root, gpuNodes }: System): string {
  const isNvidia = vendorId === NVIDIA;
  const nodes = gpuNodes.filter((node) => /nvidia\d+$/.test(node) === isNvidia);
  const denied = nodes.find((node) => !mayOpen(node));
  if (denied)
    return `This process may not open ${denied}. Ask your scheduler for a GPU${isNvidia ? '' : ', or join the groups render and video'}`;
  if (nodes.length === 0 && isContainer(root)) {
    const devices = `--device /dev/dri${vendorId === AMD ? ' --device /dev/kfd' : ''}`;
    return `The container was not given the card: start it with ${isNvidia ? '--gpus all (Docker) or --nv (Apptainer)' : devices}`;
  }
  if (nodes.length === 0 && isNvidia)
    return "Install NVIDIA's own driver, and check that nvidia-smi lists the card";
  const hasMesa = vendorId === INTEL || (vendorId === AMD && !INSTINCT.test(deviceId));
  const vulkan = ` or, for WebGPU, ${usesRpm(root) ? 'vulkan-loader' : 'libvulkan1'} and mesa-vulkan-drivers`;
  return openClRemedy(vendorId, root) + (hasMesa ? vulkan : '');
}

/** One note for each model among cards that are on the bus and in no driver's list. */
export function driverlessNotes(cards: readonly PciCard[], system: System): string[] {
  const idOf = ({ vendorId, deviceId }: PciCard) => `${vendorId}:${deviceId}`;
  return [...new Map(cards.map((card) => [idOf(card), card]))].map(([id, card]) => {
    const addresses = cards.filter((other) => idOf(other) === id).map(({ busAddress }) => busAddress);
    const subject = [MAKERS[card.vendorId], 'card', id].filter(Boolean).join(' ');
    return `The ${subject} at ${addresses.join(', ')} is not used, since no driver offers it to this process. ${remedyFor(card, system)}.`;
  });
}
