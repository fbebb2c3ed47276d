import { HaloclineError } from '../../../system/errors.js';
import { NVIDIA } from '../../cards/pci.js';
import { mayHaveCards, type System } from '../../cards/system.js';
import { partitionEntries, VISIBILITY_VARIABLES } from '../../cards/visibility.js';
import { type ClAdapter, type ClDescription, type ClSource, identityOf } from '../api/description.js';
import { hasChosenDriver, mayHaveNvidiaLibrary, NVIDIA_LIBRARY, registeredLibraries } from './libraries.js';

/** It gets its name once the cards have been numbered. */
export interface FoundAdapter extends Omit<ClAdapter, 'name'> {
  readonly partition?: string;
}

export interface FoundAdapters {
  readonly adapters: FoundAdapter[];
  readonly notes: string[];
}

const UNFILTERED = Object.fromEntries(VISIBILITY_VARIABLES.map((name) => [name, null]));

async function ask(
  system: System,
  source: ClSource,
): Promise<{ adapters?: FoundAdapter[]; complaint: string }> {
  const { answer, complaint } = await system.survey<ClDescription[]>({ kind: 'opencl', argument: source });
  const identities = answer?.map(identityOf) ?? [];
  const adapters = answer?.map((description, index) => ({
    ...source,
    description,
    ordinal: identities.slice(0, index).filter((identity) => identity === identities[index]).length,
  }));
  return { adapters, complaint };
}

/** Without a loader, or when one driver brings it down, each driver is asked by itself. */
async function askRegistered(system: System): Promise<FoundAdapters> {
  const libraries = registeredLibraries(system.root);
  const { adapters } = await ask(system, { variables: UNFILTERED });
  if (adapters) return { adapters, notes: [] };
  const surveys = await Promise.all(
    libraries.map((library) => ask(system, { library, variables: UNFILTERED })),
  );
  return {
    adapters: surveys.flatMap((survey) => survey.adapters ?? []),
    notes: surveys.flatMap(({ adapters, complaint }, index) =>
      adapters
        ? []
        : `The OpenCL driver ${libraries[index]} could not be used: ${complaint}. Reinstall or remove it.`,
    ),
  };
}

/** The MIG slices and tiles that the job's variables name. */
async function askForPartitions(system: System, whole: readonly FoundAdapter[]): Promise<FoundAdapter[]> {
  const lists = partitionEntries().map(async ({ variable, entry, vendorId }) => {
    const isVendors = ({ description }: FoundAdapter) =>
      description.vendorId === vendorId && !description.software;
    const library = whole.find(isVendors)?.library;
    const { adapters = [] } = await ask(system, { library, variables: { ...UNFILTERED, [variable]: entry } });
    const shown = adapters.filter(isVendors);
    const uuid = entry.slice('MIG-'.length).replaceAll('-', '').toLowerCase();
    const named = shown.length === 1 ? shown : shown.filter(({ description }) => description.uuid === uuid);
    return named.map((adapter) => ({ ...adapter, partition: entry }));
  });
  return (await Promise.all(lists)).flat();
}

/** Every card that an OpenCL driver shows, whether or not the job may use it. */
export async function hardwareAdapters(system: System): Promise<FoundAdapters> {
  const isWorthAsking = mayHaveCards(system) || hasChosenDriver(system.root) || mayHaveNvidiaLibrary(system);
  if (system.platform !== 'linux' || !isWorthAsking) return { adapters: [], notes: [] };
  const { adapters: registered, notes } = await askRegistered(system);
  const adapters = registered.filter(({ description }) => !description.software);
  if (mayHaveNvidiaLibrary(system) && !adapters.some(({ description }) => description.vendorId === NVIDIA))
    adapters.push(
      ...((await ask(system, { library: NVIDIA_LIBRARY, variables: UNFILTERED })).adapters ?? []),
    );
  return { adapters: [...adapters, ...(await askForPartitions(system, adapters))], notes };
}

/** Why Halocline cannot use a device, if it cannot. */
export function obstacleOf({ model, platform, version, available }: ClDescription): string | undefined {
  if (version < 1.2) return `${platform} offers only OpenCL ${version} for ${model}, and 1.2 is needed.`;
  return available ? undefined : `${platform} lists ${model}, but as unavailable or without a compiler.`;
}

/** An OpenCL device that runs on the CPU, for tests and debugging. */
export async function softwareAdapter(system: System): Promise<FoundAdapter> {
  const { adapters, notes } =
    system.platform === 'linux' ? await askRegistered(system) : { adapters: [], notes: [] };
  const usable = adapters.filter(({ description }) => description.software && !obstacleOf(description));
  // Oclgrind is a debugger, and a thousand times slower than the others.
  const adapter = usable.find(({ description }) => description.platform !== 'Oclgrind') ?? usable.at(0);
  if (adapter) return adapter;
  const advice =
    "'soft-gpu:opencl' needs a software OpenCL driver, and none was found. On Linux, install PoCL " +
    '(pocl-opencl-icd on Debian and Ubuntu, pocl on Fedora).';
  throw new HaloclineError([advice, ...notes].join('\n'));
}
