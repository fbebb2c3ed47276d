import { isWhole } from '../plan/check.js';
import type { CompletePlan, Plan } from '../plan/plan.js';
import { type SearchName, searches } from '../plan/depth-search/searches.js';
import { checkOptions } from '../runtime/options.js';
import { HaloclineError } from '../system/errors.js';
import { choices, show } from '../system/format.js';

export interface TuneOptions {
  /** The devices to choose among. The default is every hardware GPU and the CPU. */
  readonly devices?: Plan['devices'];
  readonly maxDevices?: number;
  /** Seconds that tuning may take. The default is 10. */
  readonly budget?: number;
  /** Plans for a simulated machine: `'x79'`, `'p67-native'`, `'p67-nf200'`, or the path of an hwloc XML export. */
  readonly machine?: string;
  /** With `machine`, each GPU's memory bandwidth in GB/s. The default is 120 for a preset and 700 for a file. */
  readonly gpuSpeed?: number;
  /** Chooses among the devices of all ranks of an MPI job. Every rank makes the call, and gets the same plan. */
  readonly mpi?: boolean;
  /** How to search for the halo depth. */
  readonly search?: SearchName | 'auto';
}

export interface TuneResult {
  plan: CompletePlan;
  secondsPerStep: number;
  /** Measurements made by this call: none, if the plan was already stored. */
  probes: number;
  simulated: boolean;
  /** The plan's speed as a multiple of another's, or `null` where that one does not fit in memory. */
  gainOverDefault: number | null;
  gainOverOneDevice: number | null;
  /** The plan, and why it won, in lines of text. */
  explanation: string[];
}

const searchNames = [...Object.keys(searches), 'auto'];

const MAX_BUDGET = 86_400;

export function checkTuneOptions(options: TuneOptions): void {
  checkOptions('tune', options, ['devices', 'maxDevices', 'budget', 'machine', 'gpuSpeed', 'search', 'mpi']);
  const refuse = (key: keyof TuneOptions, wanted: string): never => {
    throw new HaloclineError(`tune's option ${key} is ${show(options[key])}, but must be ${wanted}.`);
  };
  const { devices, maxDevices = 1, budget = 1, search = 'auto', machine, gpuSpeed } = options;
  const names: unknown[] = [devices].flat();
  if (
    devices !== undefined &&
    (names.length === 0 || names.length > 256 || names.some((name) => typeof name !== 'string'))
  )
    refuse('devices', "a list of 1 to 256 device names, such as ['gpu', 'cpu']");
  if (!isWhole(maxDevices, 1)) refuse('maxDevices', 'a whole number, 1 or more');
  if (!(typeof budget === 'number' && budget > 0 && budget <= MAX_BUDGET))
    refuse('budget', `a number of seconds above 0, and at most ${MAX_BUDGET}`);
  if (!searchNames.includes(search)) refuse('search', choices(searchNames));
  if (options.mpi && machine !== undefined) refuse('mpi', 'left out when a machine is simulated');
  if (gpuSpeed !== undefined && machine === undefined)
    refuse('gpuSpeed', 'left out unless a machine is simulated');
}
