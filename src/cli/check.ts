import type { Command } from 'commander';
import { devicesOption } from './options.js';

export function addCheckCommand(program: Command): void {
  program
    .command('check')
    .description('test each device and each pair against the CPU, and measure them')
    .addOption(devicesOption())
    .option('--json', 'print one JSON object')
    .action(async (flags: { devices?: string[]; json?: boolean }) =>
      (await import('./check-job.js')).checkMachine(flags.devices, Boolean(flags.json)),
    );
}
