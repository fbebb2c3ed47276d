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

function nvidiaRemedy({ root, gpuNodes }: System): string {
  const hasNodes = gpuNodes.some((node) => /nvidia\d+$/.test(node));
  if (isContainer(root)) {
    return hasNodes
      ? 'Add compute to NVIDIA_DRIVER_CAPABILITIES, so that the container gets libnvidia-opencl.so.1.'
      : 'The container was not given the card: start it with --gpus all (Docker) or --nv (Apptainer).';
  }
  return hasNodes
    ? `Install the OpenCL library of NVIDIA's driver, libnvidia-opencl.so.1 (${usesRpm(root) ? 'nvidia-driver-cuda' : 'nvidia-opencl-icd on Debian, libnvidia-compute on Ubuntu'}).`
    : "Install NVIDIA's own driver, and check that nvidia-smi lists the card.";
}

function remedyFor({ vendorId, deviceId }: PciCard, system: System): string {
  const { root, gpuNodes } = system;
  const nodes = gpuNodes.filter((node) => /nvidia\d+$/.test(node) === (vendorId === NVIDIA));
  const denied = nodes.find((node) => !mayOpen(node));
  if (denied) {
    const group = vendorId === NVIDIA ? '' : ', or join the groups render and video';
    return `This process may not open ${denied}. Ask your scheduler for a GPU${group}.`;
  }
  if (vendorId === NVIDIA) return nvidiaRemedy(system);
  if (nodes.length === 0 && isContainer(root))
    return `The container was not given the card: start it with --device /dev/dri${vendorId === AMD ? ' --device /dev/kfd' : ''}.`;
  const rocm = `Install ROCm's OpenCL runtime (${usesRpm(root) ? 'rocm-opencl' : 'rocm-opencl-runtime'})`;
  const vulkan = `for WebGPU, ${usesRpm(root) ? 'vulkan-loader' : 'libvulkan1'} and mesa-vulkan-drivers`;
  if (vendorId === AMD) return INSTINCT.test(deviceId) ? `${rocm}.` : `${rocm} or, ${vulkan}.`;
  if (vendorId === INTEL)
    return `Install Intel's OpenCL runtime (${usesRpm(root) ? 'intel-opencl' : 'intel-opencl-icd'}) or, ${vulkan}.`;
  return "Install its maker's OpenCL or Vulkan driver.";
}

/** One note for each model among cards that are on the bus and in no driver's list. */
export function driverlessNotes(cards: readonly PciCard[], system: System): string[] {
  const idOf = ({ vendorId, deviceId }: PciCard) => `${vendorId}:${deviceId}`;
  return [...new Map(cards.map((card) => [idOf(card), card]))].map(([id, card]) => {
    const addresses = cards.filter((other) => idOf(other) === id).map(({ busAddress }) => busAddress);
    const subject = [MAKERS[card.vendorId], 'card', id].filter(Boolean).join(' ');
    return `The ${subject} at ${addresses.join(', ')} is not used, since no driver offers it to this process. ${remedyFor(card, system)}`;
  });
}
