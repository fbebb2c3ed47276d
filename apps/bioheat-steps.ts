/** Heating over time, by forward Euler. */
import type { Field } from 'halocline';
import type { Scene } from './app.js';
import { type Body, bodyStencil, withPeakRises, withPeaks } from './bioheat-body.js';
import { STABLE_SHARE, stableStep } from './parameters.js';
import { addCarrying, F32_ROUNDING, guard, withFields } from './rounding.js';
import type { Tissue } from './tissues.js';

/** Seconds. Coarse grids are stable at steps far too long to follow the heating. */
const LONGEST_AUTO_STEP = 5;
/** Forward Euler misses a rise by at most 0.33 / steps of it, whatever the time constant. */
const FEWEST_AUTO_STEPS = 64;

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

/** The most that rounding T in every step could cost, as a share of the rise. */
function lossToRounding(
  { shape, spacing, present, settings }: Body,
  peakSar: number | undefined,
  steps: number,
): number {
  const { minutes, power, focus, blood } = settings;
  const narrowest = Math.min(focus, ...shape.map((cells, axis) => (cells * spacing[axis]) / 6));
  const offCentre = Math.exp((-3 * Math.max(...spacing) ** 2) / (8 * focus ** 2));
  const rise = leastRise(present, peakSar ?? offCentre * power, narrowest, 60 * minutes);
  return steps * F32_ROUNDING * (1 + Math.abs(blood) / rise);
}

export function heating(
  body: Body,
  givenStep: number | 'auto',
  scene: Pick<Scene, 'summaries' | 'asFirstReleased'>,
) {
  const { asFirstReleased } = scene;
  const seconds = 60 * body.settings.minutes;
  const limit = largestStableStep(asFirstReleased ? body.tissues : body.present, body.spacing);
  const accurate = Math.min(LONGEST_AUTO_STEP, asFirstReleased ? Infinity : seconds / FEWEST_AUTO_STEPS);
  const longest = givenStep === 'auto' ? Math.min(accurate, STABLE_SHARE * limit) : givenStep;
  const steps = Math.max(1, Math.ceil(seconds / stableStep(longest, limit) - 1e-9));
  const dt = givenStep === 'auto' ? seconds / steps : givenStep;

  // T itself is stepped, which is faster, only where that is known to be harmless.
  const loss = lossToRounding(body, scene.summaries?.sar?.highest, steps);
  const { guarded, warnings } = guard(
    scene,
    asFirstReleased ? !(loss < 0.01) : body.supplied.size > 0 || !(loss < 0.003),
  );
  const guards = withFields({}, guarded, { rise: 'f32', riseCarry: 'f32', doseCarry: 'f32' });
  let model = bodyStencil(body, dt, guards, { conduction, addCarrying });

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
    model = model.apply(({ T, dose, gain, w, heating, k0, k1, k2 }, { dt, blood, conduction, doseRate }) => {
      const here = T(0, 0, 0);
      return {
        T:
          here + gain(0, 0, 0) * (conduction(T, k0, k1, k2) - w(0, 0, 0) * (here - blood) + heating(0, 0, 0)),
        dose: dose(0, 0, 0) + (dt / 60) * doseRate(here),
      };
    });
  }

  return { stencil: guarded ? withPeakRises(withPeaks(model)) : withPeaks(model), steps, dt, warnings };
}
