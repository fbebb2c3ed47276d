import { type Command, Option } from 'commander';
import { warmThreads } from '../runtime/workers/pool.js';
import { addJobOptions, nonEmpty, wholeNumber } from './options.js';
import { print, reserveStdout } from './output.js';
import type { RunFlags } from './run-job.js';

const MAX_FRAMES = 10_000;

async function printHelp(command: Command, target?: string): Promise<void> {
  if (target === undefined) return print(command.helpInformation().trimEnd());
  const [{ loadTarget }, { describeTarget }] = await Promise.all([
    import('./job.js'),
    import('./describe.js'),
  ]);
  print(`${command.helpInformation()}\n${describeTarget(await loadTarget(target), target)}`);
}

export function addRunCommand(program: Command): void {
  const command = addJobOptions(program.command('run'))
    .description('run an app, or your own stencil')
    .usage('<app|file> [options]')
    .option('--steps <n>', 'steps in all, or the limit for an app that runs to a tolerance', wholeNumber(0))
    .option('--plan <file>', 'a plan in JSON', nonEmpty)
    .addOption(new Option('--tune', 'find the best plan first, unless one is stored').conflicts('plan'))
    .option('--out <folder>', 'write each field as .npy, with pictures and a VTK file', nonEmpty)
    .option(
      '--frames <n>',
      'with --out, also write a series of n frames and an animation',
      wholeNumber(1, MAX_FRAMES),
    )
    .option(
      '--checkpoint <folder>',
      'save the run there once a minute, and when it ends or is stopped',
      nonEmpty,
    )
    .option('--checkpoint-every <n>', 'save every n steps instead', wholeNumber(1))
    .option('--resume', 'carry on from the newest checkpoint, if there is one')
    .option('--allow-non-finite', 'carry on even if a whole field turns to NaN or infinity')
    .option('--trace <file>', 'write a timeline that Perfetto opens', nonEmpty)
    .option('--json', 'print the result as one JSON object, and nothing else')
    // Commander's own help cannot wait for an app to load, nor do without the argument.
    .helpOption(false)
    .option('-h, --help', "show this, and after an app's name its parameters");
  command.registeredArguments[0].argOptional();

  command.action(async (target: string | undefined, flags: RunFlags) => {
    if (flags.help) return printHelp(command, target);
    if (target === undefined)
      return command.error('error: name an app or a file, as in "halocline run heat".');
    if (flags.frames && !flags.out)
      return command.error('error: --frames needs a folder to write to. Add --out.');
    if ((flags.resume || flags.checkpointEvery) && !flags.checkpoint)
      return command.error(
        `error: ${flags.resume ? '--resume' : '--checkpoint-every'} needs a folder. Add --checkpoint.`,
      );
    if (flags.json) reserveStdout();
    warmThreads();
    await (await import('./run-job.js')).runJob(target, flags);
  });
}
