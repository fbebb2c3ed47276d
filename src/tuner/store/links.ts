import { join } from 'node:path';
import { cacheFolder } from '../../system/cache.js';
import type { LinkModel } from '../../plan/cost/links.js';
import { probeLinks } from '../../topology/probe/links.js';
import type { Prober } from '../../topology/probe/sampling.js';
import { readEntry, writeEntry } from './entry.js';

export interface StoredLinks {
  readonly links: LinkModel;
  /** The seconds that probing was allowed, if that cut it short. */
  readonly hurriedBy: number | null;
}

/** Stores a machine's link model, which serves every stencil. */
export function storeLinks({ machine, budget }: Prober, links: LinkModel, seconds: number): void {
  writeEntry(pathOf(machine.fingerprint), {
    links,
    hurriedBy: budget.hurried ? seconds : null,
  } satisfies StoredLinks);
}

const pathOf = (fingerprint: string): string => join(cacheFolder('probes'), `${fingerprint}.json`);

/** The stored link model, unless there is none or there is now much more time to find a better one. */
export async function linksFor(prober: Prober): Promise<LinkModel> {
  const seconds = prober.budget.secondsLeft;
  const stored = readEntry<StoredLinks>(pathOf(prober.machine.fingerprint));
  if (stored && seconds < 1.5 * (stored.hurriedBy ?? Infinity)) return stored.links;
  const links = await probeLinks(prober).finally(() => prober.machine.endTransfers());
  storeLinks(prober, links, seconds);
  return links;
}
