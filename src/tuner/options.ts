import { isWhole } from '../plan/check.js';
import type { CompletePlan, Plan } from '../plan/plan.js';
import { type SearchName, searches } from '../plan/depth-search/searches.js';
import { checkOptions } from '../runtime/arguments/options.js';
import { HaloclineError } from '../system/errors.js';
import { choices, show } from '../system/format.js';

/** What `tune` may choose among, and how long it may take. */
export interface TuneOptions {
  /** The devices to choose among. The default is every hardware GPU and the CPU. */
  readonly devices?: Plan['devices'];
  /** The most devices that the plan may use. The default is all of them. */
  readonly maxDevices?: number;
  /** Seconds that tuning may take. The default is 10. */
  readonly budget?: number;
  /** Plans for a simulated machine: `'x79'`, `'p67-native'`, `'p67-nf200'`, or the path of an hwloc XML export. */
  readonly machine?: string;
  /** With `machine`, each GPU's memory bandwidth in GB/s. The default is 120 for a preset and 700 for a file. */
  readonly gpuSpeed?: number;
  /** Chooses among the devices of all ranks of an MPI job. Every rank makes the call, and gets the same plan. The default is false. */
  readonly mpi?: boolean;
  /** How to search for the halo depth. The default, `'auto'`, picks by how many depths are open. */
  readonly search?: SearchName | 'auto';
}

/** The plan that `tune` chose, and why. */
export interface TuneResult {
  /** Pass it to `run` or `start`, or leave it out there: they find the stored one. */
  plan: CompletePlan;
  /** The plan's time for a step. `explanation` gives its uncertainty. */
  secondsPerStep: number;
  /** Measurements made by this call: none, if the plan was already stored. */
  probes: number;
  /** Whether the timings came from the simulator. */
  simulated: boolean;
  /** The plan's speed as a multiple of the default plan's, or `null` if that does not fit in memory. */
  gainOverDefault: number | null;
  /** Its speed as a multiple of the best plan's on one device, or `null` if none fits in memory. */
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
