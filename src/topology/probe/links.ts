import { fitCurve } from '../../plan/cost/curve.js';
import type { LinkModel, SharedLink } from '../../plan/cost/links.js';
import { groupsBy } from '../machine.js';
import { inferIslands, measureBorders, measureHostCosts } from './crossings.js';
import { largestMessage, type Prober, SMALL_MESSAGE, timeSets } from './sampling.js';
import { inferSharedLinks } from './shared-links.js';

/** A first look at this size says how large a device's messages can be within the budget. */
const FIRST_LOOK = 2 ** 17;

async function probePorts(prober: Prober): Promise<LinkModel['ports']> {
  const looks = prober.machine.devices.map((_, from) => [{ from, to: null, bytes: FIRST_LOOK }]);
  const sizes = (await timeSets(prober, looks, 1))
    .map(([seconds]) => largestMessage(FIRST_LOOK, seconds))
    .map((largest) => [
      SMALL_MESSAGE,
      ...[largest / 256, largest / 16, largest].filter((bytes) => bytes > 2 * SMALL_MESSAGE),
    ]);
  const sets = sizes.flatMap((own, device) => [
    ...own.map((bytes) => [{ from: device, to: null, bytes }]),
    ...own.map((bytes) => [{ from: null, to: device, bytes }]),
  ]);
  const seconds = (await timeSets(prober, sets, sizes.length > 2 ? 4 : 2)).flat();
  const nextCurve = (own: number[]) => fitCurve(own.map((bytes) => ({ bytes, seconds: seconds.shift()! })));
  return sizes.map((own) => ({ up: nextCurve(own), down: nextCurve(own) }));
}

/** Times transfers alone, together and from device to device, and fits a model to them. */
export async function probeLinks(prober: Prober): Promise<LinkModel> {
  const { machine, budget } = prober;
  const ports = await probePorts({ machine, budget: budget.share(0.3) });
  const hosts = groupsBy(machine, ({ host }) => host.name);
  // A device that works in host memory is on no link, so all that it shows is the host's own copying.
  const cards = hosts.map((devices) =>
    devices.filter((device) => !machine.devices[device].capabilities.usesHostMemory),
  );
  const host = await measureHostCosts({ machine, budget: budget.share(0.2) }, ports);
  const shared: SharedLink[] = [];
  for (const own of cards) shared.push(...(await inferSharedLinks(prober, ports, own)));

  const within = { ports, shared, borders: [], host };
  const borders = await measureBorders(prober, within, hosts);
  for (const own of cards)
    borders.push(...(await measureBorders(prober, within, await inferIslands(prober, within, own))));
  return { ports, shared, borders, host };
}
