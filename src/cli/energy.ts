import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { addressOf, type Controller } from '../device/cards/controllers.js';
import { now } from '../system/clock.js';

/** What a whole processor or card used while a run went on, whoever else was using it. */
export interface Energy {
  readonly name: string;
  readonly joules: number;
}

/** Where readings come from. */
export interface Sensors {
  readonly powercap: string;
  controllers(): Promise<readonly (Controller & { readonly powerDraw?: number })[]>;
  /** RAPL's counters can wrap within minutes, and each look at a GPU starts `nvidia-smi`. */
  readonly intervalMs: number;
}

const machineSensors: Sensors = {
  powercap: '/sys/class/powercap',
  controllers: async () => (await import('systeminformation')).gpu(),
  intervalMs: 5000,
};

/** Nothing where a file cannot be read: since Linux 5.10 only root may read RAPL's counters. */
function textOf(folder: string, file: string): string | undefined {
  try {
    return readFileSync(join(folder, file), 'utf8').trim();
  } catch {
    return undefined;
  }
}

/** One processor package's RAPL counter. */
class PackageCounter {
  joules = 0;
  private last: number;

  constructor(private readonly zone: string) {
    this.last = Number(textOf(zone, 'energy_uj'));
  }

  sample(): void {
    const reading = Number(textOf(this.zone, 'energy_uj'));
    const wrap = reading < this.last ? Number(textOf(this.zone, 'max_energy_range_uj')) : 0;
    this.joules += (reading + wrap - this.last) / 1e6;
    this.last = reading;
  }
}

/** The other zones are parts of a package, or count it again. AMD's go by Intel's name. */
function packageZones(powercap: string): string[] {
  return (existsSync(powercap) ? readdirSync(powercap) : [])
    .filter((name) => /^intel-rapl:\d+$/.test(name))
    .map((name) => join(powercap, name))
    .filter((zone) => textOf(zone, 'name')?.startsWith('package'));
}

/** Starts measuring, and gives the function that stops. What the machine does not report is left out, never estimated. */
export function meterEnergy(
  devices: readonly { name: string; busAddress?: string }[],
  sensors = machineSensors,
): () => Energy[] {
  const start = now();
  const packages = packageZones(sensors.powercap).map((zone) => new PackageCounter(zone));
  const cards = new Map(
    devices.flatMap(({ name, busAddress }) =>
      busAddress ? [[busAddress, { name, watts: [] as number[] }] as const] : [],
    ),
  );
  let asksGpus = cards.size > 0;
  const sampleGpus = async (): Promise<void> => {
    asksGpus = false;
    for (const controller of await sensors.controllers()) {
      const card = cards.get(addressOf(controller) ?? '');
      if (!card || !controller.powerDraw) continue;
      card.watts.push(controller.powerDraw);
      asksGpus = true;
    }
  };
  const timer = setInterval(() => {
    for (const counter of packages) counter.sample();
    if (asksGpus) sampleGpus().catch(() => undefined);
  }, sensors.intervalMs).unref();

  return () => {
    clearInterval(timer);
    const seconds = (now() - start) / 1000;
    const sum = (numbers: number[]): number => numbers.reduce((total, each) => total + each, 0);
    for (const counter of packages) counter.sample();
    return [
      { name: 'cpu', joules: sum(packages.map(({ joules }) => joules)) },
      ...[...cards.values()].map(({ name, watts }) => ({
        name,
        joules: (sum(watts) / watts.length) * seconds,
      })),
    ].filter(({ joules }) => joules > 0);
  };
}
