// Asks Vulkan what WebGPU keeps to itself: each card's address, type and memory. Offsets are those of
// `vulkan_core.h` on a 64-bit machine.
import koffi from 'koffi';
import { textIn } from '../../cards/files.js';
import { formatBusAddress } from '../../cards/pci.js';
import type { VulkanDevice, VulkanListing } from './adapter.js';

const VK_API_VERSION_1_1 = (1 << 22) | (1 << 12);
const VK_ERROR_INCOMPATIBLE_DRIVER = -9;
const VK_MEMORY_HEAP_DEVICE_LOCAL_BIT = 1;
const DEVICE_TYPES: Record<number, VulkanDevice['type'] | undefined> = { 1: 'integrated', 4: 'cpu' };
const MAX_DEVICES = 256;

/** The `sType` and size of each structure. */
const STRUCTURES = {
  VkApplicationInfo: [0, 48],
  VkInstanceCreateInfo: [1, 64],
  VkPhysicalDeviceProperties2: [1000059001, 840],
  VkPhysicalDeviceIDProperties: [1000071004, 64],
  VkPhysicalDeviceDriverProperties: [1000196000, 536],
  VkPhysicalDevicePCIBusInfoPropertiesEXT: [1000212000, 32],
} as const;

/** The caller must keep `next` alive for as long as the structure is used. */
function structure(name: keyof typeof STRUCTURES, next?: Buffer): Buffer {
  const [type, size] = STRUCTURES[name];
  const bytes = Buffer.alloc(size);
  bytes.writeUInt32LE(type);
  if (next) bytes.writeBigUInt64LE(koffi.address(next), 8);
  return bytes;
}

const textAt = (bytes: Buffer, offset: number): string =>
  bytes.toString('utf8', offset, bytes.indexOf(0, offset));

type Call = (name: string, ...pointers: unknown[]) => number;

/** The largest heap on the card itself. */
function memoryOf(call: Call, device: bigint): number {
  const memory = Buffer.alloc(520);
  call('vkGetPhysicalDeviceMemoryProperties', device, memory);
  const heaps = Array.from({ length: memory.readUInt32LE(260) }, (_, heap) =>
    memory.subarray(264 + 16 * heap),
  );
  const local = heaps.filter((heap) => heap.readUInt32LE(8) & VK_MEMORY_HEAP_DEVICE_LOCAL_BIT);
  return Math.max(0, ...local.map((heap) => Number(heap.readBigUInt64LE())));
}

function describe(call: Call, device: bigint): VulkanDevice {
  // A driver leaves alone the structures that it does not know.
  const bus = structure('VkPhysicalDevicePCIBusInfoPropertiesEXT');
  const driver = structure('VkPhysicalDeviceDriverProperties', bus);
  const ids = structure('VkPhysicalDeviceIDProperties', driver);
  const properties = structure('VkPhysicalDeviceProperties2', ids);
  call('vkGetPhysicalDeviceProperties2', device, properties);
  const [domain, number, slot, func] = [16, 20, 24, 28].map((offset) => bus.readUInt32LE(offset));
  const uuid = ids.subarray(16, 32);
  return {
    name: textAt(properties, 36),
    driver: textAt(driver, 20),
    vendorId: properties.readUInt32LE(24).toString(16).padStart(4, '0'),
    type: DEVICE_TYPES[properties.readUInt32LE(32)] ?? 'discrete',
    busAddress: domain + number + slot + func > 0 ? formatBusAddress(domain, number, slot, func) : undefined,
    uuid: uuid.some(Boolean) ? uuid.toString('hex') : undefined,
    memoryBytes: memoryOf(call, device),
  };
}

/** Loads drivers, so it belongs in a process of its own. The devices are in the order in which Dawn sees them. */
export function listVulkanDevices(): VulkanListing {
  const lookUp = koffi.load('libvulkan.so.1').func('void *vkGetInstanceProcAddr(void *, const char *)');
  const instance = new BigUint64Array(1);
  const call: Call = (name, ...pointers) => {
    const prototype = koffi.proto('int', Array<string>(pointers.length).fill('void *'));
    return koffi.call(lookUp(instance[0] || null, name), prototype, ...pointers) as number;
  };
  const loader = /\/.*\/libvulkan\.so[.\d]*$/m.exec(textIn('/proc/self/maps'))?.[0];

  const application = structure('VkApplicationInfo');
  application.writeUInt32LE(VK_API_VERSION_1_1, 44);
  const options = structure('VkInstanceCreateInfo');
  options.writeBigUInt64LE(koffi.address(application), 24);
  const status = call('vkCreateInstance', options, null, instance);
  if (status === VK_ERROR_INCOMPATIBLE_DRIVER) return { loader, devices: [] };
  if (status !== 0) throw new Error(`vkCreateInstance failed with status ${status}`);

  const [count, handles] = [Uint32Array.of(MAX_DEVICES), new BigUint64Array(MAX_DEVICES)];
  // The loader calls it a failure when no driver has a device.
  const found = call('vkEnumeratePhysicalDevices', instance[0], count, handles) < 0 ? 0 : count[0];
  const devices = [...handles.subarray(0, found)].map((device) => describe(call, device));
  call('vkDestroyInstance', instance[0], null);
  return { loader, devices };
}
