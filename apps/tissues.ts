/** Thermal properties of tissues: the built-in table, and the reader for a user's own. */
import { HaloclineError, parseTable } from 'halocline';
import type { TextFile } from './app.js';
import { isLike, parseUnit } from './units.js';

export interface Tissue {
  /** 1 to 255. Label 0 is the water around the body. */
  readonly label: number;
  readonly name: string;
  /** kg/m³ */
  readonly density: number;
  /** J/(kg K) */
  readonly heatCapacity: number;
  /** W/(m K) */
  readonly conductivity: number;
  /** The mass of blood that passes through a volume in a second, times its heat capacity: W/(m³ K). */
  readonly perfusion: number;
  /** W/m³ */
  readonly metabolism: number;
}

/**
 * From table 1 of Cancers 11(8):1183 (2019), doi:10.3390/cancers11081183, whose muscle has the raised blood flow
 * of a heated one. The table has no fat; those values are round figures of our own.
 */
export const builtInTissues: readonly Tissue[] = (
  [
    [1, 'skin', 1125, 3500, 0.42, 8065],
    [2, 'fat', 900, 2300, 0.2, 2000],
    [3, 'muscle', 1050, 3639, 0.56, 12_960],
    [4, 'bone', 1990, 1300, 0.4, 3400],
    [5, 'tumour', 1056, 3700, 0.57, 22_545],
    [6, 'tumour cyst', 1056, 3700, 0.57, 0],
  ] as const
).map(([label, name, density, heatCapacity, conductivity, perfusion]) => {
  return { label, name, density, heatCapacity, conductivity, perfusion, metabolism: 0 };
});

export const isTumour = ({ name }: Tissue) => /^tumou?r/i.test(name);

/** Round figures for whole blood, in kg/m³ and J/(kg K), which turn a blood flow into the heat that it carries. */
const [BLOOD_DENSITY, BLOOD_HEAT_CAPACITY] = [1050, 3617];

type Property = Exclude<keyof Tissue, 'label' | 'name'>;

/** For each column, the kinds of unit that it takes, and what turns one of each in SI into the first. */
function conversions(density: number): Record<Property, Record<string, number>> {
  const blood = BLOOD_DENSITY * BLOOD_HEAT_CAPACITY;
  return {
    density: { 'kg/m³': 1 },
    heatCapacity: { 'J/kg/K': 1, 'J/m³/K': 1 / density },
    conductivity: { 'W/m/K': 1 },
    perfusion: {
      'W/m³/K': 1,
      'W/kg/K': density,
      'ml/min/kg': density * blood,
      '1/s': blood,
      'kg/m³/s': BLOOD_HEAT_CAPACITY,
      'kg/kg/s': density * BLOOD_HEAT_CAPACITY,
    },
    metabolism: { 'W/m³': 1, 'W/kg': density },
  };
}

/** What turns a column's values into the units of `Tissue`. */
function factorOf(path: string, column: Property, stated: string, density: number): number {
  if (stated === '') return 1;
  const unit = parseUnit(stated);
  const kinds = Object.entries(conversions(density)[column]);
  for (const [kind, factor] of kinds) if (unit && isLike(unit, parseUnit(kind)!)) return unit.size * factor;
  throw new HaloclineError(
    `${path}: ${column} is in ${JSON.stringify(stated)}, which cannot be converted. ` +
      `Give it in ${kinds.map(([kind]) => kind).join(' or ')}, or a multiple.`,
  );
}

/** Reads a table, and converts the units that it states unless `asWritten`. */
export function parseTissues(file: TextFile, asWritten = false): Tissue[] {
  const rows = parseTable(file, {
    label: 'number',
    name: 'text',
    density: 'quantity',
    heatCapacity: 'quantity',
    conductivity: 'quantity',
    perfusion: 'quantity',
    metabolism: 'optional quantity',
  });
  if (rows.length === 0) throw new HaloclineError(`${file.path} has no tissues. Give a line for each label.`);

  const labels = new Set<number>();
  return rows.map(({ line, values }) => {
    const converted = (column: Property, density: number) => {
      const { value, unit } = values[column] ?? { value: 0, unit: '' };
      return asWritten ? value : value * factorOf(file.path, column, unit, density);
    };
    const density = converted('density', 1);
    const tissue = {
      label: values.label,
      name: values.name,
      density,
      heatCapacity: converted('heatCapacity', density),
      conductivity: converted('conductivity', density),
      perfusion: converted('perfusion', density),
      metabolism: converted('metabolism', density),
    };
    const demand = (column: Exclude<keyof Tissue, 'name'>, met: boolean, what: string) => {
      if (met && Number.isFinite(tissue[column])) return;
      throw new HaloclineError(
        `${file.path}, line ${line}: ${column} is ${tissue[column]}, but must be ${what}.`,
      );
    };
    const { label } = tissue;
    demand('label', Number.isInteger(label) && label >= 1 && label <= 255, 'from 1 to 255 (0 is the water)');
    demand('label', !labels.has(label), 'different on every line');
    labels.add(label);
    for (const column of ['density', 'heatCapacity', 'conductivity'] as const) {
      demand(column, tissue[column] > 0, 'a number above 0');
    }
    for (const column of ['perfusion', 'metabolism'] as const)
      demand(column, tissue[column] >= 0, '0 or more');
    return tissue;
  });
}
