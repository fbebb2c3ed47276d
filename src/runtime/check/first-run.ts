import { hostname } from 'node:os';
import type { DeviceInfo } from '../../device/backend.js';
import { interfacesOf } from '../../device/names.js';
import { type Program, usesF64 } from '../../stencil/program.js';
import { cacheKey, readCached, writeCached } from '../../system/cache.js';
import { HaloclineError } from '../../system/errors.js';
import { choices } from '../../system/format.js';
import type { RealType } from './sample.js';

const TOPIC = 'checked';

/** For when the cache cannot be written. */
const passedHere = new Set<string>();

function keyOf({ host, backend, model, driver, busAddress }: DeviceInfo, type: RealType): string {
  return cacheKey(JSON.stringify([host?.name ?? hostname(), backend, model, driver, busAddress, type]));
}

export function notePassed(card: DeviceInfo, type: RealType): void {
  passedHere.add(keyOf(card, type));
  writeCached(TOPIC, keyOf(card, type), Buffer.from('passed'));
}

function refuse(device: DeviceInfo, fault: string): never {
  const { own, others } = interfacesOf(device);
  const titles = others.map(({ title }) => title).join(' or ');
  throw new HaloclineError(
    `'${device.name}' (${device.model}, ${device.driver}) failed its first check through ${own}: ${fault}. ` +
      `Try ${titles} with the device ${choices(others.map(({ name }) => name))}, or another version of the driver. ` +
      '`halocline check` prints a report to send with a bug.',
  );
}

/** Runs a small stencil on each card and driver that this machine has not used before, and refuses one that errs. */
export async function checkNewCards(program: Program, devices: readonly DeviceInfo[]): Promise<void> {
  const type = usesF64(program) ? 'f64' : 'f32';
  const cards = devices.filter(({ driver, capabilities }) => driver !== undefined && !capabilities.software);
  const unchecked = [...new Map(cards.map((card) => [keyOf(card, type), card]))].filter(
    ([key]) => !passedHere.has(key) && !readCached(TOPIC, key),
  );
  if (unchecked.length === 0) return;
  const { faultOf } = await import('./trial.js');
  const fresh = unchecked.map(([, card]) => ({ ...card, streams: false }));

  // All at once is quickest. Only a failure needs each to run alone, to find which it was.
  const fault = await faultOf(fresh, type);
  if (fault && fresh.length === 1) refuse(fresh[0], fault);
  if (fault) {
    for (const card of fresh) {
      const own = await faultOf([card], type);
      if (own) refuse(card, own);
    }
    const again = await faultOf(fresh, type);
    if (again) refuse(fresh[0], `together with ${choices(fresh.slice(1).map(({ name }) => name))}, ${again}`);
  }
  for (const card of fresh) notePassed(card, type);
}
