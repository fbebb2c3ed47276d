import { type Command, InvalidArgumentError, Option } from 'commander';
import { addJobOptions, nonEmpty, wholeNumber } from './options.js';
import { reserveStdout, warn } from './output.js';
import type { TuneFlags } from './tune-job.js';

function positiveNumber(text: string): number {
  if (/^[1-9]\d{0,2}\.\d00$/.test(text))
    warn(
      `${text} is ambiguous, and is read as ${Number(text)}. For thousands, write ${text.replace('.', '')}.`,
    );
  if (/^[\d.]+(e[-+]?\d+)?$/i.test(text) && Number(text) > 0) return Number(text);
  throw new InvalidArgumentError('Give a number above 0, with no unit.');
}

export const machineOption = (): Option =>
  new Option(
    '--machine <name|file>',
    'simulate x79, p67-native, p67-nf200, or an hwloc XML export',
  ).argParser(nonEmpty);

export function addTuneCommand(program: Command): void {
  addJobOptions(program.command('tune'))
    .description('measure the machine, and store the best plan for later runs')
    .option('--max-devices <n>', 'use at most this many devices', wholeNumber(1))
    .option('--budget <seconds>', 'how long tuning may take (default: 10)', positiveNumber)
    .addOption(machineOption())
    .option(
      '--gpu-speed <GB/s>',
      "a simulated GPU's memory bandwidth (default: 120 for a preset, 700 for a file)",
      positiveNumber,
    )
    .option('--search <name>', 'for the halo depth: exhaustive, hill-climb, dichotomic or auto')
    .option('--report <file.html>', 'write a page that explains the plan', nonEmpty)
    .option('--json', 'print the result as one JSON object, and nothing else')
    .action(async (target: string, flags: TuneFlags) => {
      if (flags.json) reserveStdout();
      await (await import('./tune-job.js')).tuneJob(target, flags);
    });
}
