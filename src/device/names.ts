import { refusePlan } from '../plan/check.js';
import { HaloclineError, messageOf } from '../system/errors.js';
import { choices, show } from '../system/format.js';
import type { DeviceInfo, DeviceList } from './backend.js';
import type { Card, CardList } from './cards/list.js';
import { lookAtSystem } from './cards/system.js';
import { cpuBackends, findCards, gpuBackends, USUAL_SOFTWARE } from './registry.js';

/** What a device must be able to do, and which cards are this rank's own. */
export interface Needs {
  readonly f64: boolean;
  readonly cards?: readonly string[];
}

const NAME = /^(?<family>cpu|soft-gpu|gpu)(?::(?<card>\d+))?(?::(?<backend>[a-z]+))?$/;

function partsOf(name: string): Partial<Record<'family' | 'card' | 'backend', string>> {
  return NAME.exec(name.toLowerCase())?.groups ?? {};
}

/** Whether a name stands for every card, as `'gpu'` and `'gpu:opencl'` do. */
export function namesEveryCard(name: string): boolean {
  const { family, card } = partsOf(name);
  return family === 'gpu' && card === undefined;
}

function refuseName(name: string): never {
  const [cpus, gpus] = [cpuBackends, gpuBackends].map((backends) =>
    Object.keys(backends).map((key) => `:${key}`),
  );
  const names = choices(['gpu', 'gpu:N', 'cpu', ...cpus.map((ending) => `cpu${ending}`), 'soft-gpu']);
  return refusePlan('devices', name, `made of the names ${names}. A GPU's name may end in ${choices(gpus)}`);
}

/** Why a stencil with f64 fields cannot run on some GPUs, and what would let it. */
export function lackOfF64(devices: readonly DeviceInfo[]): string {
  const reasons = devices.map(({ backend, model }) => gpuBackends[backend].withoutF64(model));
  return `the stencil has f64 fields and ${[...new Set(reasons)].join(', and ')}`;
}

function refuseF64(name: string, devices: readonly DeviceInfo[]): never {
  throw new HaloclineError(
    `plan.devices names ${show(name)}, but ${lackOfF64(devices)}. Use 'cpu' or a GPU whose OpenCL driver has f64, or make the fields f32.`,
  );
}

/** The named back end's device, or that of the best one that works here. */
async function cpuNamed(backend: string | undefined): Promise<DeviceInfo[]> {
  const notes: string[] = [];
  let fallback: string | undefined;
  for (const each of backend ? [cpuBackends[backend]] : Object.values(cpuBackends)) {
    const list = await each.list();
    if (list.devices.length > 0)
      return list.devices.map((device) => (fallback ? { ...device, fallback } : device));
    notes.push(...list.notes);
    fallback ??= list.warning;
  }
  throw new HaloclineError(`plan.devices: ${notes.join('\n')}`);
}

async function softwareNamed(backend = USUAL_SOFTWARE): Promise<DeviceInfo> {
  const name = backend === USUAL_SOFTWARE ? 'soft-gpu' : `soft-gpu:${backend}`;
  return { ...(await gpuBackends[backend].software(lookAtSystem())), name };
}

/** Each card's best device that meets the needs. */
export function bestDevices(cards: readonly Card[], needs: Needs): DeviceInfo[] {
  return cards
    .filter(({ name }) => needs.cards?.includes(name) ?? true)
    .flatMap(({ devices }) => devices.find(({ capabilities }) => capabilities.f64 || !needs.f64) ?? []);
}

function cardsNamed(
  name: string,
  { cards, notes }: CardList,
  number: string | undefined,
  backend: string | undefined,
  needs: Needs,
): DeviceInfo[] {
  const refuse = (reason: string, usable: string[]): never => {
    const advice = `plan.devices names ${show(name)}, but ${reason}. Use ${choices([...usable, 'cpu', 'soft-gpu'])}.`;
    throw new HaloclineError([advice, ...notes].join('\n'));
  };
  const named = number === undefined ? cards : cards.slice(Number(number), Number(number) + 1);
  if (named.length === 0) {
    const reason = cards.length > 0 ? `this machine has only ${cards.length}` : 'no hardware GPU was found';
    refuse(
      reason,
      cards.map((card) => card.name),
    );
  }
  const own = number === undefined ? named.filter((card) => needs.cards?.includes(card.name) ?? true) : named;
  const reached = own.map((card) => ({
    ...card,
    devices: card.devices.filter((device) => device.backend === (backend ?? device.backend)),
  }));
  const missed = own.find((_, index) => reached[index].devices.length === 0);
  if (missed)
    refuse(`${gpuBackends[backend!].title} does not reach ${missed.name} (${missed.devices[0].model})`, [
      missed.name,
    ]);
  const devices = bestDevices(reached, { f64: needs.f64 });
  if (devices.length === 0)
    refuseF64(
      name,
      reached.map((card) => card.devices[0]),
    );
  return backend ? devices.map((device) => ({ ...device, name: `${device.name}:${backend}` })) : devices;
}

/** The devices that one name in a plan stands for. Case does not matter. */
export async function devicesNamed(name: string, needs: Needs): Promise<DeviceInfo[]> {
  const { family, card, backend } = partsOf(name);
  const backends = family === 'cpu' ? cpuBackends : gpuBackends;
  if (!family || (card && family !== 'gpu') || (backend && !Object.hasOwn(backends, backend)))
    refuseName(name);
  if (family === 'cpu') return cpuNamed(backend);
  if (family === 'gpu') return cardsNamed(name, await findCards(), card, backend, needs);
  const device = await softwareNamed(backend);
  return needs.f64 && !device.capabilities.f64 ? refuseF64(name, [device]) : [device];
}

/** Every device that a plan can name here, and notes on those that it cannot. A card's best interface comes first. */
export async function listDevices({ software: withSoftware = true } = {}): Promise<DeviceList> {
  const software = (withSoftware ? Object.keys(gpuBackends) : [])
    .sort((a, b) => Number(b === USUAL_SOFTWARE) - Number(a === USUAL_SOFTWARE))
    .map((backend) =>
      softwareNamed(backend).then(
        (device) => ({ devices: [device], notes: [] }),
        (error: unknown) => ({ devices: [], notes: [messageOf(error)] }),
      ),
    );
  const gpus = findCards().then(({ cards, notes }) => ({
    devices: cards.flatMap(({ devices: [best, ...others] }) => [
      best,
      ...others.map((device) => ({ ...device, name: `${device.name}:${device.backend}` })),
    ]),
    notes,
  }));
  const lists: DeviceList[] = await Promise.all([
    gpus,
    ...Object.values(cpuBackends).map((each) => each.list()),
    ...software,
  ]);
  return { devices: lists.flatMap(({ devices }) => devices), notes: lists.flatMap(({ notes }) => notes) };
}

/** The title of a card's interface, and how to name the same card through each of the others. */
export function interfacesOf({ name, backend }: DeviceInfo) {
  const card = name.replace(`:${backend}`, '');
  const others = Object.entries(gpuBackends).filter(([key]) => key !== backend);
  return {
    own: gpuBackends[backend].title,
    others: others.map(([key, { title }]) => ({ title, name: `${card}:${key}` })),
  };
}
