import { hostname } from 'node:os';
import { findCards } from '../../../device/registry.js';
import { sizesInProportion } from '../../../halo/tiling.js';
import { hostMemory } from '../../../system/memory.js';
import { remember } from '../../../system/memo.js';
import { jobCores } from '../../../system/numa.js';
import type { Allotment, Host } from '../../devices.js';

/** What one rank can see of its host. */
export interface Resources {
  readonly host: Host;
  /** The cores that it is bound to. */
  readonly cores: readonly number[];
  /** A scheduler may show each rank other cards under the same names, so cards are known by address. */
  readonly gpus: readonly { readonly name: string; readonly address: string }[];
}

export async function ownResources(withGpus: boolean): Promise<Resources> {
  const gpus = withGpus ? (await findCards()).cards : [];
  return {
    host: { name: hostname(), memoryBytes: hostMemory() },
    cores: jobCores(),
    gpus: gpus.map(({ name, devices }) => ({ name, address: devices[0].busAddress ?? name })),
  };
}

/** Neighbouring cards stay together. With fewer cards than ranks, neighbouring ranks share one. */
function gpusOf({ gpus }: Resources, index: number, sharers: number): string[] {
  const names = gpus.map(({ name }) => name);
  if (names.length < sharers) return names.splice(Math.floor((index * names.length) / sharers), 1);
  const counts = sizesInProportion(names.length, Array<number>(sharers).fill(1));
  return counts.map((count) => names.splice(0, count))[index];
}

/** Divides each host among its ranks. A core counts in equal parts for all the ranks that may run on it. */
export function shareOut(ranks: readonly Resources[]): Allotment[] {
  const users = new Map<string, number[]>();
  const usersOf = (...thing: unknown[]): number[] => remember(users, JSON.stringify(thing), () => []);
  const cardsOf = ({ gpus }: Resources): string[] => gpus.map(({ address }) => address);
  ranks.forEach((own, rank) => {
    for (const thing of [...own.cores, cardsOf(own)]) usersOf(own.host.name, thing).push(rank);
  });
  return ranks.map((own, rank) => {
    const cores = own.cores.reduce((sum, core) => sum + 1 / usersOf(own.host.name, core).length, 0);
    const sharers = usersOf(own.host.name, cardsOf(own));
    // Six thirds may add up to just under two.
    return {
      cores: Math.max(1, Math.floor(cores + 1e-6)),
      gpus: gpusOf(own, sharers.indexOf(rank), sharers.length),
    };
  });
}
