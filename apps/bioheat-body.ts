/** The body that `hyperthermia` heats: its tissues, the power that they absorb, and their coefficients. */
import {
  type FieldType,
  HaloclineError,
  type Stencil,
  type StencilBuilder,
  stencil,
  type Volume,
  volume,
} from 'halocline';
import type { Reductions } from './app.js';
import { isTumour, type Tissue } from './tissues.js';

/** Where the built-in focus is, as shares of the sides. It is on the built-in tumour. */
export const FOCUS = [0.5, 0.5, 0.55];
export const TORSO_LABELS = [0, 1, 2, 3, 4, 5, 6];

export interface Body {
  readonly shape: readonly [number, number, number];
  readonly spacing: readonly number[];
  /** The whole table, and those of its tissues that the labels use. */
  readonly tissues: readonly Tissue[];
  readonly present: readonly Tissue[];
  /** The fields that the user gives. */
  readonly supplied: ReadonlySet<string>;
  readonly settings: Readonly<Record<'minutes' | 'power' | 'focus' | 'blood' | 'water' | 'cooling', number>>;
}

/** The label at a place in the torso. Each coordinate runs from −1 to 1: head to foot, front to back, side to side. */
function torso(z: number, y: number, x: number): number {
  const [water, skin, fat, muscle, bone, tumour, cyst] = [0, 1, 2, 3, 4, 5, 6];
  const radius = Math.hypot(x / 0.92, y / 0.9) * (1 + 0.08 * (z + 1));
  const fromTumour = Math.hypot(0.5 * z, 0.67 * y, x - 0.1);
  if (radius > 1) return water;
  if (radius > 0.975) return skin;
  if (radius > 0.86) return fat;
  if (Math.hypot(x, 0.67 * (y - 0.52)) < 0.11) return bone;
  if (radius > 0.74 && radius < 0.81 && Math.cos(14 * z) > 0.2) return bone;
  if (fromTumour < 0.09) return cyst;
  return fromTumour < 0.16 ? tumour : muscle;
}

/** The entry for a label in a list of `[label, value]`. */
function lookUp(entries: number[][], label: number, otherwise: number): number {
  let found = otherwise;
  for (const entry of entries) found = label === entry[0] ? entry[1] : found;
  return found;
}

/** Dose accrues twice as fast for each degree above 43 °C, and four times as slowly for each below. */
export const doseRate = (T: number) => Math.exp((T >= 43 ? Math.LN2 : 2 * Math.LN2) * (T - 43));

/** Starts a stencil on the body, with `more` fields and `helpers`. `gain` is the warming in `dt` by 1 W/m³. */
export function bodyStencil<
  const More extends Record<string, FieldType | { type: FieldType }>,
  const Helpers,
>(
  { shape, spacing, tissues, supplied, settings: { power, focus, blood, water, cooling } }: Body,
  dt: number,
  more: More,
  helpers: Helpers,
) {
  const column = (property: (tissue: Tissue) => number) =>
    tissues.map((tissue) => [tissue.label, property(tissue)]);
  const constants = {
    ...{ torso, lookUp, spacing, FOCUS, doseRate },
    density: column(({ density }) => density),
    capacity: column(({ density, heatCapacity }) => density * heatCapacity),
    conductivity: column(({ conductivity }) => conductivity),
    perfusion: column(({ perfusion }) => perfusion),
    metabolism: column(({ metabolism }) => metabolism),
    tumour: column((tissue) => Number(isTumour(tissue))),
    healthy: column((tissue) => Number(!isTumour(tissue))),
  };
  // prettier-ignore
  const fields = {
      T: 'f32', dose: 'f32', labels: 'u8', sar: 'f32',
      gain: 'f32', w: 'f32', heating: 'f32', k0: 'f32', k1: 'f32', k2: 'f32',
    } as const;

  const cells = volume({ shape, fields: { ...fields, ...more } as typeof fields, boundary: { fixed: 0 } });
  let model = stencil(cells, {
    params: { dt, power, focus, blood, water, cooling },
    constants: { ...constants, ...helpers } as typeof constants,
  });

  if (!supplied.has('labels')) {
    model = model.init((_, { torso }, at) => {
      const position = (axis: number) => (2 * at.index[axis] + 1) / at.shape[axis] - 1;
      return { labels: torso(position(0), position(1), position(2)) };
    });
  }
  if (!supplied.has('sar')) {
    model = model.init((_, { power, focus, spacing, FOCUS }, at) => {
      const from = (axis: number) => (at.index[axis] + 0.5 - FOCUS[axis] * at.shape[axis]) * spacing[axis];
      return { sar: power * Math.exp(-(from(0) ** 2 + from(1) ** 2 + from(2) ** 2) / (2 * focus ** 2)) };
    });
  }

  model = model.init(({ labels, sar }, values, at) => {
    const { lookUp, spacing, cooling } = values;
    const label = labels(0, 0, 0);
    // Conductance to the next cell, for each volume: two half cells in series, or one and the film of water.
    const face = (axis: number, next: number) => {
      const half = (side: number) =>
        side === 0
          ? 1 / Math.max(cooling, 1e-20)
          : spacing[axis] / (2 * lookUp(values.conductivity, side, 1));
      return at.index[axis] + 1 < at.shape[axis] ? 1 / (spacing[axis] * (half(label) + half(next))) : 0;
    };
    return {
      T: label === 0 ? values.water : values.blood,
      gain: label === 0 ? 0 : values.dt / lookUp(values.capacity, label, 1),
      w: lookUp(values.perfusion, label, 0),
      heating: lookUp(values.density, label, 0) * sar(0, 0, 0) + lookUp(values.metabolism, label, 0),
      k0: face(0, labels(1, 0, 0)),
      k1: face(1, labels(0, 1, 0)),
      k2: face(2, labels(0, 0, 1)),
    };
  });

  return model as unknown as StencilBuilder<
    Volume<Body['shape'], typeof fields & More>,
    keyof typeof model.params,
    typeof constants & Helpers
  >;
}

type Model = ReturnType<typeof bodyStencil<{ rise: 'f32' }, object>>;

/** Adds the peaks of T and dose in each kind of tissue, and what `checkInputs` needs. Absent tissue has a dose of −1. */
export function withPeaks(model: Stencil): Stencil {
  return (model as Model)
    .reduce('tumourT', 'max', ({ T, labels }, { lookUp, tumour }) =>
      lookUp(tumour, labels(0, 0, 0), 0) ? T(0, 0, 0) : -1000,
    )
    .reduce('healthyT', 'max', ({ T, labels }, { lookUp, healthy }) =>
      lookUp(healthy, labels(0, 0, 0), 0) ? T(0, 0, 0) : -1000,
    )
    .reduce('tumourDose', 'max', ({ dose, labels }, { lookUp, tumour }) =>
      lookUp(tumour, labels(0, 0, 0), 0) ? dose(0, 0, 0) : -1,
    )
    .reduce('healthyDose', 'max', ({ dose, labels }, { lookUp, healthy }) =>
      lookUp(healthy, labels(0, 0, 0), 0) ? dose(0, 0, 0) : -1,
    )
    .reduce('unknownLabel', 'max', ({ labels }, { lookUp, density }) =>
      lookUp(density, labels(0, 0, 0), 0) ? 0 : labels(0, 0, 0),
    )
    .reduce('lowestSar', 'min', ({ sar }) => sar(0, 0, 0))
    .reduce('highestSar', 'max', ({ sar }) => sar(0, 0, 0));
}

export function withPeakRises(model: Stencil): Stencil {
  return (model as Model)
    .reduce('tumourRise', 'max', ({ rise, labels }, { lookUp, tumour }) =>
      lookUp(tumour, labels(0, 0, 0), 0) ? rise(0, 0, 0) : -1000,
    )
    .reduce('healthyRise', 'max', ({ rise, labels }, { lookUp, healthy }) =>
      lookUp(healthy, labels(0, 0, 0), 0) ? rise(0, 0, 0) : -1000,
    );
}

export function checkInputs({ unknownLabel, lowestSar, highestSar }: Reductions): void {
  if (unknownLabel > 0) {
    throw new HaloclineError(
      `Label ${unknownLabel} is not in the tissue table. Give a table with a line for every label.`,
    );
  }
  if (!(lowestSar >= 0 && highestSar < Infinity)) {
    throw new HaloclineError(
      `sar runs from ${lowestSar} to ${highestSar} W/kg. It must be finite and 0 or more.`,
    );
  }
}
