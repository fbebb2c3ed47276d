import { type Command, InvalidArgumentError, Option } from 'commander';
import { warn } from './output.js';

/** What turns an app or a file into one particular simulation. */
export interface JobOptions {
  readonly size?: readonly number[] | string;
  readonly set?: Readonly<Record<string, string>>;
  readonly in?: Readonly<Record<string, string>>;
  readonly mpi?: boolean;
}

/** A point or a comma before three digits marks thousands in some countries, and something else in others. */
function refuseThousands(text: string, pattern: RegExp, otherReading = 'a decimal mark'): void {
  if (!pattern.test(text.trim())) return;
  const mark = text.includes('.') ? 'point' : 'comma';
  throw new InvalidArgumentError(
    `It is ambiguous: the ${mark} could mark thousands or be ${otherReading}. For thousands, write ${text.replace(/[.,]/g, '')}.`,
  );
}

/** A parser of whole numbers, which also takes `1e6` and `10_000`. */
export function wholeNumber(least: number, most = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    refuseThousands(text, /^[1-9]\d{0,2}([.,]\d{3})+$/);
    const value = /^\d[\d_.]*(e\+?\d+)?$/i.test(text) ? Number(text.replaceAll('_', '')) : NaN;
    if (Number.isInteger(value) && value >= least && value <= most) return value;
    const range = most < Number.MAX_SAFE_INTEGER ? `from ${least} to ${most}` : `of ${least} or more`;
    throw new InvalidArgumentError(`Give a whole number ${range}.`);
  };
}

/** A shape, or the name of one, which only the app can check. */
function parseSize(text: string): number[] | string {
  if (/^[a-z]+$/i.test(text)) return text;
  refuseThousands(text, /\d\.\d{3}(?!\d)/);
  // Nobody writes an axis as 024, nor separates some axes with x and others with commas.
  const betweenAxes = 'between two axes, which an x separates';
  refuseThousands(text, /[x×]/i.test(text) ? /\d,\d{3}(?!\d)/ : /\d,0\d\d(?!\d)/, betweenAxes);
  const sizes = text.split(/[x×,]/i);
  if (!sizes.every((size) => /^\s*0*[1-9]\d*\s*$/.test(size)))
    throw new InvalidArgumentError('Give a positive whole number for each axis, such as 256x256x256.');
  // 8,192 may be a shape. Three digits before the comma, as in 128,128, almost always are.
  if (/^\s*\d\d?,\d{3}\s*(,|$)/.test(text)) {
    const [axes, thousands] = [sizes.map(Number).join('x'), text.replaceAll(',', '')];
    warn(
      `--size ${text} is ambiguous, and is read as ${axes}. If the comma marks thousands, write ${thousands}.`,
    );
  }
  return sizes.map(Number);
}

function assignments(example: string) {
  return (text: string, earlier: Record<string, string> = {}): Record<string, string> => {
    const [, name, value] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
    if (!name) throw new InvalidArgumentError(`Give a name and a value, such as ${example}.`);
    return { ...earlier, [name.trim()]: value };
  };
}

export function nonEmpty(text: string): string {
  if (text === '') throw new InvalidArgumentError('It is empty.');
  return text;
}

function parseDevices(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(',').map((name) => name.trim().toLowerCase())];
}

export const devicesOption = (): Option =>
  new Option('--devices <a,b>', 'gpu, gpu:N, cpu, or any name that "halocline devices" lists').argParser(
    parseDevices,
  );

/** Adds the argument and the options that `openJob` takes, `--devices` and `--mpi`. */
export function addJobOptions(command: Command): Command {
  return command
    .argument('<app|file>', 'a bundled app, or a file that default-exports a stencil or an app')
    .option('--size <shape>', 'cells along each axis, such as 256x256x256', parseSize)
    .option('--set <name=value>', 'set a parameter (repeatable)', assignments('dt=0.1'))
    .option(
      '--in <name=file>',
      'read a field from .npy, .npz[:name], NIfTI, TIFF, PNG or CSV (repeatable)',
      assignments('u=start.npy'),
    )
    .addOption(devicesOption())
    .option('--mpi', 'use the devices of all the ranks that mpiexec or srun started');
}
