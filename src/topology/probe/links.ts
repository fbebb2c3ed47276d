import { type Curve, fitCurve } from '../../plan/cost/curve.js';
import type { LinkModel, SharedLink } from '../../plan/cost/links.js';
import { groupsBy, type Transfer } from '../machine.js';
import { inferIslands, measureBorders, measureHostCosts } from './crossings.js';
import { largestMessage, type Prober, SMALL_MESSAGE, timeSets } from './sampling.js';
import { inferSharedLinks } from './shared-links.js';

/** A first look at this size says how large a device's messages can be within the budget. */
const FIRST_LOOK = 2 ** 17;

/** A curve for each list of transfers, which go one way in order of size. */
async function curvesOf(prober: Prober, lists: readonly Transfer[][], rounds: number): Promise<Curve[]> {
  const time = (list: readonly Transfer[], times: number) =>
    timeSets(
      prober,
      list.map((transfer) => [transfer]),
      times,
    );
  const all = (await time(lists.flat(), rounds)).flat();
  const curves: Curve[] = [];
  for (const list of lists) {
    const fitted = (seconds: readonly number[]) =>
      fitCurve(list.map(({ bytes }, index) => ({ bytes, seconds: seconds[index] })));
    const seconds = all.splice(0, list.length);
    const curve = fitted(seconds);
    // In a hurry each size is timed once, so a bend may be only a disturbance.
    const again = curve.length > 1 && prober.budget.hurried && (await time(list, 1));
    curves.push(again ? fitted(again.map(([value], index) => Math.min(value, seconds[index]))) : curve);
  }
  return curves;
}

async function probePorts({ machine, budget }: Prober): Promise<LinkModel['ports']> {
  // This also starts the workers, which on many cards would take all of the ports' share of the time.
  const looks = machine.devices.map((_, from) => [{ from, to: null, bytes: FIRST_LOOK }]);
  const lists = (await timeSets({ machine, budget }, looks, 1)).flatMap(([seconds], device) => {
    const largest = largestMessage(FIRST_LOOK, seconds);
    const larger = [largest / 256, largest / 16, largest].filter((bytes) => bytes > 2 * SMALL_MESSAGE);
    const sizes = [SMALL_MESSAGE, ...larger];
    return [
      sizes.map((bytes) => ({ from: device, to: null, bytes })),
      sizes.map((bytes) => ({ from: null, to: device, bytes })),
    ];
  });
  const curves = await curvesOf({ machine, budget: budget.share(0.3) }, lists, looks.length > 2 ? 4 : 2);
  return looks.map((_, device) => ({ up: curves[2 * device], down: curves[2 * device + 1] }));
}

/** Times transfers alone, together and from device to device, and fits a model to them. */
export async function probeLinks(prober: Prober): Promise<LinkModel> {
  const { machine, budget } = prober;
  const ports = await probePorts(prober);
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
