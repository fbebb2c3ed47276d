import type { Command } from 'commander';
import { devicesOption } from './options.js';
import type { TopologyFlags } from './topology-job.js';
import { machineOption } from './tune.js';

export function addTopologyCommand(program: Command): void {
  program
    .command('topology')
    .description('draw the PCIe tree, and measure the links between devices')
    .addOption(devicesOption())
    .addOption(machineOption())
    .option('--json', 'print one JSON object')
    .action(async (flags: TopologyFlags) => (await import('./topology-job.js')).showTopology(flags));
}
