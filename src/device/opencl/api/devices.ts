import { formatBusAddress } from '../../cards/pci.js';
import type { ClDescription, ClSource } from './description.js';
import {
  type ClPlatform,
  driverPlatforms,
  type Handle,
  listHandles,
  loaderPlatforms,
  numberOf,
  query,
  textOf,
} from './functions.js';

export interface ClDevice {
  readonly platform: ClPlatform;
  readonly handle: Handle;
  readonly description: ClDescription;
}

const CL_PLATFORM_NAME = 0x0902;
const CL_DEVICE_TYPE_CPU = 2;
const CL_DEVICE_TYPE_ALL = 0xffffffff;
const CL_FP_CORRECTLY_ROUNDED_DIVIDE_SQRT = 1 << 7;
const CL_DEVICE_TOPOLOGY_TYPE_PCIE_AMD = 1;

/** Values of `cl_device_info`, named without their prefix. */
const INFO = {
  TYPE: 0x1000,
  VENDOR_ID: 0x1001,
  MAX_WORK_GROUP_SIZE: 0x1004,
  MAX_WORK_ITEM_SIZES: 0x1005,
  MAX_MEM_ALLOC_SIZE: 0x1010,
  SINGLE_FP_CONFIG: 0x101b,
  GLOBAL_MEM_SIZE: 0x101f,
  LOCAL_MEM_SIZE: 0x1023,
  AVAILABLE: 0x1027,
  COMPILER_AVAILABLE: 0x1028,
  NAME: 0x102b,
  DRIVER_VERSION: 0x102d,
  VERSION: 0x102f,
  EXTENSIONS: 0x1030,
  HOST_UNIFIED_MEMORY: 0x1035,
  UUID_KHR: 0x106a,
  PCI_BUS_ID_NV: 0x4008,
  PCI_SLOT_ID_NV: 0x4009,
  PCI_DOMAIN_ID_NV: 0x400a,
  TOPOLOGY_AMD: 0x4037,
  BOARD_NAME_AMD: 0x4038,
  PCI_BUS_INFO_KHR: 0x410f,
} as const;

type Info = (name: keyof typeof INFO) => Buffer | undefined;

/** Drivers that predate `cl_khr_pci_bus_info` have their vendor's own queries. */
function busAddressOf(info: Info): string | undefined {
  const standard = info('PCI_BUS_INFO_KHR');
  if (standard?.length === 16) {
    const [domain, bus, device, func] = [0, 4, 8, 12].map((offset) => standard.readUInt32LE(offset));
    return formatBusAddress(domain, bus, device, func);
  }
  const amd = info('TOPOLOGY_AMD');
  if (amd?.length === 24 && amd.readUInt32LE() === CL_DEVICE_TOPOLOGY_TYPE_PCIE_AMD)
    return formatBusAddress(0, amd[21], amd[22], amd[23]);
  const [bus, slot] = [numberOf(info('PCI_BUS_ID_NV')), numberOf(info('PCI_SLOT_ID_NV'))];
  if (bus === undefined || slot === undefined) return undefined;
  return formatBusAddress(numberOf(info('PCI_DOMAIN_ID_NV')) ?? 0, bus, slot >> 3, slot & 7);
}

function describe({ cl, handle: platform }: ClPlatform, device: Handle): ClDescription {
  const info: Info = (name) => query((...room) => cl.clGetDeviceInfo(device, INFO[name], ...room));
  const number = (name: keyof typeof INFO): number => numberOf(info(name)) ?? 0;
  const platformName = textOf(query((...room) => cl.clGetPlatformInfo(platform, CL_PLATFORM_NAME, ...room)));
  const extensions = textOf(info('EXTENSIONS')).split(/\s+/);
  // Oclgrind claims every type at once.
  const software = (number('TYPE') & CL_DEVICE_TYPE_CPU) !== 0 || /emulation/i.test(platformName);
  const itemSizes = info('MAX_WORK_ITEM_SIZES');
  const uuid = info('UUID_KHR');
  return {
    platform: platformName,
    // AMD's own name for a device is its instruction set, such as gfx90a.
    model: textOf(info('BOARD_NAME_AMD')) || textOf(info('NAME')),
    vendorId: number('VENDOR_ID').toString(16).padStart(4, '0'),
    driver: `${platformName} ${textOf(info('DRIVER_VERSION'))}`,
    version: Number(/^OpenCL (\d+\.\d)/.exec(textOf(info('VERSION')))?.[1] ?? 0),
    available: number('AVAILABLE') !== 0 && number('COMPILER_AVAILABLE') !== 0,
    software,
    integrated: !software && number('HOST_UNIFIED_MEMORY') !== 0,
    busAddress: software ? undefined : busAddressOf(info),
    uuid: uuid?.length === 16 && uuid.some(Boolean) ? uuid.toString('hex') : undefined,
    memoryBytes: number('GLOBAL_MEM_SIZE'),
    maxBufferBytes: number('MAX_MEM_ALLOC_SIZE'),
    localBytes: number('LOCAL_MEM_SIZE'),
    maxWorkgroupSize: number('MAX_WORK_GROUP_SIZE'),
    maxWorkgroup: [0, 8, 16].map((offset) => numberOf(itemSizes?.subarray(offset)) ?? 1),
    f64: extensions.includes('cl_khr_fp64'),
    roundsDivideAndSqrt: (number('SINGLE_FP_CONFIG') & CL_FP_CORRECTLY_ROUNDED_DIVIDE_SQRT) !== 0,
  };
}

/** Loads drivers, so it belongs in a process of its own. Each platform's devices are in its driver's order. */
export function listClDevices({ library, variables }: ClSource): ClDevice[] {
  for (const [name, value] of Object.entries(variables)) {
    if (value === null) delete process.env[name];
    else process.env[name] = value;
  }
  return (library ? driverPlatforms(library) : loaderPlatforms()).flatMap((platform) =>
    listHandles((...room) => platform.cl.clGetDeviceIDs(platform.handle, CL_DEVICE_TYPE_ALL, ...room)).map(
      (handle) => ({ platform, handle, description: describe(platform, handle) }),
    ),
  );
}
