import type { Command } from 'commander';
import type { DeviceInfo } from '../device/backend.js';
import type { AdapterRequest } from '../device/webgpu/discovery/adapter.js';
import { formatBytes } from '../system/format.js';
import { counted, formatTable } from './format.js';
import { print, printJson } from './output.js';

function detailOf({ capabilities, threads, busAddress, driver }: DeviceInfo): string {
  const { multithreaded, software, integrated, memoryBytes, f64 } = capabilities;
  if (multithreaded) return counted(threads, 'thread');
  if (software) return 'software, for tests and debugging';
  return [
    memoryBytes && formatBytes(memoryBytes),
    integrated && 'integrated',
    f64 && 'f64',
    busAddress,
    driver,
  ]
    .filter(Boolean)
    .join(', ');
}

/** Scripts read `kind`, and a GPU's details under `adapter`, where WebGPU's also say how Dawn is asked for it. */
function jsonOf(device: DeviceInfo): object {
  const { name, backend, model, threads, driver, busAddress, env, capabilities } = device;
  const { costClass: kind, software, memoryBytes } = capabilities;
  const { dawnName, backend: graphicsApi } = (device.adapter ?? {}) as Partial<AdapterRequest>;
  const details = {
    name,
    model,
    driver,
    software,
    busAddress,
    memoryBytes,
    env,
    dawnName,
    backend: graphicsApi,
  };
  const adapter = driver === undefined ? undefined : details;
  return { kind, name, backend, model, threads, adapter, capabilities };
}

export function addDevicesCommand(program: Command): void {
  program
    .command('devices')
    .description('list the devices that --devices can name')
    .option('--json', 'print one JSON object')
    .action(async ({ json }: { json?: boolean }) => {
      const { devices, notes } = await (await import('../device/names.js')).listDevices();
      if (json) return printJson({ devices: devices.map(jsonOf), notes });
      const hasCard = devices.some(
        ({ capabilities }) => !capabilities.multithreaded && !capabilities.software,
      );
      const table = formatTable(
        devices.map((device) => [device.name, device.backend, device.model, detailOf(device)]),
      );
      print([table, ...(hasCard ? [] : ['No hardware GPU was found.']), ...notes].join('\n\n'));
    });
}
