/**
 * Pennes' bioheat equation, ρc ∂T/∂t = ∇·(k ∇T) − w (T − T_blood) + ρ SAR + q, and thermal dose in cumulative
 * equivalent minutes at 43 °C. A model for study, not for planning or guiding treatment.
 */
import { type Field, HaloclineError, stencil, volume } from 'halocline';
import { defineApp, type Reductions } from './app.js';
import { STABLE_SHARE, stableStep, timeStep } from './parameters.js';
import { addCarrying, F32_ROUNDING, guard, withFields } from './rounding.js';
import { builtInTissues, isTumour, parseTissues, type Tissue } from './tissues.js';

/** Seconds. Coarse grids are stable at steps far too long to follow the heating. */
const LONGEST_AUTO_STEP = 5;
/** Forward Euler misses a rise by at most 0.33 / steps of it, whatever the time constant. */
const FEWEST_AUTO_STEPS = 64;
/** Where the built-in focus is, as shares of the sides. */
const FOCUS = [0.5, 0.5, 0.55];
const TORSO_LABELS = [1, 2, 3, 4, 5, 6];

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

/** Gershgorin's limit, which holds however the tissues are arranged and is exact for a single one. */
function largestStableStep(tissues: readonly Tissue[], spacing: readonly number[]): number {
  const best = Math.max(...tissues.map(({ conductivity }) => conductivity));
  const curvature = spacing.reduce((sum, h) => sum + 4 / h ** 2, 0);
  const limits = tissues.map(({ density, heatCapacity, conductivity, perfusion }) => {
    const face = 2 / (1 / conductivity + 1 / best);
    return (2 * density * heatCapacity) / (face * curvature + perfusion);
  });
  return Math.min(...limits);
}

/** A lower bound on how far a Gaussian focus heats its centre, whichever of the tissues is there. */
function leastRise(tissues: readonly Tissue[], sar: number, focus: number, seconds: number): number {
  const rises = tissues.map(({ density, heatCapacity, conductivity, perfusion }) => {
    const rate = (perfusion + (3 * conductivity) / focus ** 2) / (density * heatCapacity);
    return (sar / heatCapacity / rate) * -Math.expm1(-rate * seconds);
  });
  return Math.min(...rises);
}

/** The heat that flows into a cell, in W/m³. */
function conduction(T: Field<3>, k0: Field<3>, k1: Field<3>, k2: Field<3>): number {
  const here = T(0, 0, 0);
  return (
    k0(0, 0, 0) * (T(1, 0, 0) - here) +
    k0(-1, 0, 0) * (T(-1, 0, 0) - here) +
    k1(0, 0, 0) * (T(0, 1, 0) - here) +
    k1(0, -1, 0) * (T(0, -1, 0) - here) +
    k2(0, 0, 0) * (T(0, 0, 1) - here) +
    k2(0, 0, -1) * (T(0, 0, -1) - here)
  );
}

/** Dose accrues twice as fast for each degree above 43 °C, and four times as slowly for each below. */
const doseRate = (T: number) => Math.exp((T >= 43 ? Math.LN2 : 2 * Math.LN2) * (T - 43));

function checkInputs({ unknownLabel, lowestSar, highestSar }: Reductions): void {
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

export default defineApp({
  name: 'hyperthermia',
  summary: 'Bioheat and thermal dose in a torso with a heated tumour (for study, not for treatment)',
  size: [72, 96, 144],
  steps: 360,
  parameters: {
    minutes: {
      description: 'Length of the heating, which sets the steps',
      unit: 'min',
      default: 30,
      above: 0,
    },
    power: { description: 'Absorbed power at the focus', unit: 'W/kg', default: 55, min: 0 },
    focus: { description: 'Standard deviation of the Gaussian focus', unit: 'm', default: 0.03, above: 0 },
    blood: {
      description: 'Temperature of arterial blood, and of the body at the start',
      unit: '°C',
      default: 37,
    },
    water: { description: 'Temperature of the water around the body', unit: '°C', default: 30 },
    cooling: { description: 'Heat transfer from skin to water', unit: 'W/(m² K)', default: 150, min: 0 },
    spacing: {
      description:
        'Distance between cells; auto is that of a NIfTI input, or else makes the longest side 0.384 m',
      unit: 'm',
      default: 'auto',
      above: 0,
      setsSpacing: true,
    },
    slice: {
      description: 'Distance between cells along axis 0; auto is spacing',
      unit: 'm',
      default: 'auto',
      above: 0,
    },
    dt: {
      ...timeStep,
      description: 'Time step; auto is at most 5 s, 1/64 of the heating, and 90% of the largest stable one',
    },
  },
  inputs: {
    labels: {
      kind: 'field',
      description: "Each cell's label in the tissue table, or 0 for water",
      summarise: true,
    },
    sar: { kind: 'field', description: 'Absorbed power, in W/kg, in place of the focus', summarise: true },
    table: {
      kind: 'text',
      description: 'Tissue table: label, name, density, heatCapacity, conductivity, perfusion',
    },
  },

  build(scene) {
    const { shape, settings, supplied, texts, summaries, asFirstReleased } = scene;
    const { minutes, power, focus, blood, water, cooling } = settings;
    const tissues = texts.table ? parseTissues(texts.table, asFirstReleased) : builtInTissues;
    const h = settings.spacing === 'auto' ? 0.384 / Math.max(...shape) : settings.spacing;
    const [slice, ...inPlane] = scene.spacing ?? [h, h, h];
    const spacing = [settings.slice === 'auto' ? slice : settings.slice, ...inPlane];

    const labelsUsed = supplied.has('labels') ? summaries?.labels?.labels : TORSO_LABELS;
    const present = tissues.filter(({ label }) => labelsUsed?.includes(label) ?? true);
    const seconds = 60 * minutes;
    const limit = largestStableStep(asFirstReleased ? tissues : present, spacing);
    const accurate = Math.min(LONGEST_AUTO_STEP, asFirstReleased ? Infinity : seconds / FEWEST_AUTO_STEPS);
    const longest = settings.dt === 'auto' ? Math.min(accurate, STABLE_SHARE * limit) : settings.dt;
    const steps = Math.max(1, Math.ceil(seconds / stableStep(longest, limit) - 1e-9));
    const dt = settings.dt === 'auto' ? seconds / steps : settings.dt;

    // Each step may round T by half its last bit. T is stepped directly only where all that is known to be harmless.
    const narrowest = Math.min(focus, ...shape.map((cells, axis) => (cells * spacing[axis]) / 6));
    const offCentre = Math.exp((-3 * Math.max(...spacing) ** 2) / (8 * focus ** 2));
    const rise = leastRise(present, summaries?.sar?.highest ?? offCentre * power, narrowest, seconds);
    const loss = steps * F32_ROUNDING * (1 + Math.abs(blood) / rise);
    const { guarded, warnings } = guard(
      scene,
      asFirstReleased ? !(loss < 0.01) : supplied.size > 0 || !(loss < 0.003),
    );
    if (
      asFirstReleased &&
      texts.table &&
      JSON.stringify(tissues) !== JSON.stringify(parseTissues(texts.table))
    ) {
      warnings.push(
        `This run began in Halocline 0.1, which ignored the units in ${texts.table.path}, so its answer is wrong. ` +
          'Start it again in a new checkpoint folder.',
      );
    }

    const column = (property: (tissue: Tissue) => number) =>
      tissues.map((tissue) => [tissue.label, property(tissue)]);
    const constants = {
      ...{ torso, lookUp, spacing, FOCUS, conduction, doseRate, addCarrying },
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
    const guards = { rise: 'f32', riseCarry: 'f32', doseCarry: 'f32' } as const;
    const body = volume({ shape, fields: withFields(fields, guarded, guards), boundary: { fixed: 0 } });
    let model = stencil(body, { params: { dt, power, focus, blood, water, cooling }, constants });

    if (!supplied.has('labels')) {
      model = model.init((_, { torso }, at) => {
        const place = (axis: number) => (2 * at.index[axis] + 1) / at.shape[axis] - 1;
        return { labels: torso(place(0), place(1), place(2)) };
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

    if (guarded) {
      // The rise above the blood has all of f32's digits at any power, and the carries keep the shortest steps.
      model = model
        .init(({ labels }, { water, blood }) => ({ rise: labels(0, 0, 0) === 0 ? water - blood : 0 }))
        .apply((fields, { dt, blood, conduction, doseRate, addCarrying }) => {
          const { gain, w, heating, k0, k1, k2 } = fields;
          const here = fields.rise(0, 0, 0);
          const warming =
            gain(0, 0, 0) * (conduction(fields.rise, k0, k1, k2) - w(0, 0, 0) * here + heating(0, 0, 0));
          const dosing = (dt / 60) * doseRate(blood + here);
          const [rise, riseCarry] = addCarrying(here, fields.riseCarry(0, 0, 0), warming);
          const [dose, doseCarry] = addCarrying(fields.dose(0, 0, 0), fields.doseCarry(0, 0, 0), dosing);
          return { T: blood + rise, rise, riseCarry, dose, doseCarry };
        });
    } else {
      model = model.apply(
        ({ T, dose, gain, w, heating, k0, k1, k2 }, { dt, blood, conduction, doseRate }) => {
          const here = T(0, 0, 0);
          return {
            T:
              here +
              gain(0, 0, 0) * (conduction(T, k0, k1, k2) - w(0, 0, 0) * (here - blood) + heating(0, 0, 0)),
            dose: dose(0, 0, 0) + (dt / 60) * doseRate(here),
          };
        },
      );
    }

    const bioheat = model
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

    const withRises = () =>
      bioheat
        .reduce('tumourRise', 'max', ({ rise, labels }, { lookUp, tumour }) =>
          lookUp(tumour, labels(0, 0, 0), 0) ? rise(0, 0, 0) : -1000,
        )
        .reduce('healthyRise', 'max', ({ rise, labels }, { lookUp, healthy }) =>
          lookUp(healthy, labels(0, 0, 0), 0) ? rise(0, 0, 0) : -1000,
        );

    // A negative dose means that the volume has no tissue of that kind.
    const peaks = (kind: string, rise: number, dose: number) =>
      dose < 0
        ? []
        : [
            { name: `peak temperature in ${kind}`, value: blood + rise, unit: '°C' },
            { name: `peak rise in ${kind}`, value: rise, unit: 'K' },
            { name: `peak dose in ${kind}`, value: dose, unit: 'CEM43' },
          ];
    return {
      stencil: guarded ? withRises() : bioheat,
      steps,
      warnings,
      check: supplied.size > 0 || texts.table ? checkInputs : undefined,
      spacing,
      lengthUnit: 'm',
      // The built-in focus is on the built-in tumour.
      through: supplied.has('sar') ? undefined : FOCUS.map((share, axis) => Math.floor(share * shape[axis])),
      results: [
        { field: 'T', unit: '°C' },
        { field: 'dose', unit: 'CEM43' },
        { field: 'labels', unit: '' },
      ],
      report: ({ values }) => [
        { name: 'time', value: (body.step * dt) / 60, unit: 'min' },
        { name: 'spacing', value: 1000 * spacing[2], unit: 'mm' },
        ...(spacing[0] === spacing[2]
          ? []
          : [{ name: 'spacing of slices', value: 1000 * spacing[0], unit: 'mm' }]),
        ...peaks('tumour', values.tumourRise ?? values.tumourT - blood, values.tumourDose),
        ...peaks('healthy tissue', values.healthyRise ?? values.healthyT - blood, values.healthyDose),
      ],
    };
  },
});
