/**
 * Pennes' bioheat equation, ρc ∂T/∂t = ∇·(k ∇T) − w (T − T_blood) + ρ SAR + q, and thermal dose in cumulative
 * equivalent minutes at 43 °C. A model for study, not for planning or guiding treatment.
 */
import { defineApp, type Reductions, type Simulation } from './app.js';
import { type Body, checkInputs, FOCUS, TORSO_LABELS } from './bioheat-body.js';
import { checkSteady, steadyState } from './bioheat-steady.js';
import { heating } from './bioheat-steps.js';
import { ResidualHistory } from './history.js';
import { timeStep } from './parameters.js';
import { builtInTissues, parseTissues } from './tissues.js';

/** The steady state's residual, as a share of its source. It leaves errors of about that share of the rise. */
const STEADY_TOLERANCE = 1e-5;
const MOST_ITERATIONS = 200;

function peaksOf(values: Reductions, blood: number) {
  return Object.entries({ tumour: 'tumour', healthy: 'healthy tissue' }).flatMap(([key, kind]) => {
    const [rise, dose] = [values[`${key}Rise`] ?? values[`${key}T`] - blood, values[`${key}Dose`]];
    if (dose < 0) return [];
    return [
      { name: `peak temperature in ${kind}`, value: blood + rise, unit: '°C' },
      { name: `peak rise in ${kind}`, value: rise, unit: 'K' },
      { name: `peak dose in ${kind}`, value: dose, unit: 'CEM43' },
    ];
  });
}

export default defineApp({
  name: 'hyperthermia',
  summary: 'Bioheat and thermal dose in a torso with a heated tumour (for study, not for treatment)',
  size: [72, 96, 144],
  steps: 360,
  parameters: {
    state: {
      description: 'Follow the heating, or solve for the temperature that it tends to',
      default: 'transient',
      choices: ['transient', 'steady'],
    },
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
    const { power, blood, water, cooling } = settings;
    const tissues = texts.table ? parseTissues(texts.table, asFirstReleased) : builtInTissues;
    const h = settings.spacing === 'auto' ? 0.384 / Math.max(...shape) : settings.spacing;
    const [slice, ...inPlane] = scene.spacing ?? [h, h, h];
    const spacing = [settings.slice === 'auto' ? slice : settings.slice, ...inPlane];

    const labelsUsed = supplied.has('labels') ? summaries?.labels?.labels : TORSO_LABELS;
    const present = tissues.filter(({ label }) => labelsUsed?.includes(label) ?? true);
    const body: Body = { shape, spacing, tissues, present, supplied, settings };

    const hasInputs = supplied.size > 0 || texts.table !== undefined;
    const figures = (values: Reductions) => [
      { name: 'spacing', value: 1000 * spacing[2], unit: 'mm' },
      ...(spacing[0] === spacing[2]
        ? []
        : [{ name: 'spacing of slices', value: 1000 * spacing[0], unit: 'mm' }]),
      ...peaksOf(values, blood),
    ];
    const shown = {
      spacing,
      lengthUnit: 'm',
      through: supplied.has('sar') ? undefined : FOCUS.map((share, axis) => Math.floor(share * shape[axis])),
      results: [
        { field: 'T', unit: '°C' },
        { field: 'dose', unit: 'CEM43' },
        { field: 'labels', unit: '' },
      ],
    } satisfies Partial<Simulation>;

    if (settings.state === 'steady') {
      const sar = summaries?.sar?.highest ?? power;
      const fromWater =
        labelsUsed?.includes(0) === false ? 0 : (Math.abs(water - blood) * Math.min(cooling, 1 / h)) / h;
      const peakSource = Math.max(
        fromWater,
        ...present.map(({ density, metabolism }) => density * sar + metabolism),
      );
      const stencil = steadyState(body, peakSource || 1);
      const history = new ResidualHistory(stencil.volume, 1);
      const residual = (values: Reductions) =>
        Math.sqrt(values.residualSquares / (values.sourceSquares || 1));
      return {
        ...shown,
        stencil,
        steps: MOST_ITERATIONS,
        check: hasInputs ? (values) => (checkInputs(values), checkSteady(values)) : undefined,
        until: (values) => history.note(residual(values)) <= STEADY_TOLERANCE,
        series: (result) => history.series(result),
        report: ({ values }) => [
          { name: 'iterations', value: stencil.volume.step, unit: '' },
          ...figures(values),
        ],
      };
    }

    const { stencil, steps, dt, warnings } = heating(body, settings.dt, scene);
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
    return {
      ...shown,
      stencil,
      steps,
      warnings,
      check: hasInputs ? checkInputs : undefined,
      report: ({ values }) => [
        { name: 'time', value: (stencil.volume.step * dt) / 60, unit: 'min' },
        ...figures(values),
      ],
    };
  },
});
