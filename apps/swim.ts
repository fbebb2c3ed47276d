/**
 * The shallow-water equations in Sadourny's enstrophy-conserving form, as in NCAR's SWM and SPEC's swim.
 * `p` is the geopotential, g times the depth. Within a cell:
 *
 *     z ─── u, cu       u and cu are half a cell back along axis 0,
 *     │       │         v and cv half a cell back along axis 1,
 *   v, cv ─ p, h        and z is at the corner between them.
 */
import { HaloclineError, stencil, volume } from 'halocline';
import { defineApp, type Reductions } from './app.js';
import { cubeSide, precision, stableStep } from './parameters.js';
import { F32_ROUNDING, peakOf } from './rounding.js';

export default defineApp({
  name: 'swim',
  summary: 'Shallow water on a staggered periodic grid: four vortices',
  size: [256, 256],
  steps: 4000,
  parameters: {
    spacing: { description: 'Distance between cells', unit: 'm', default: 1e5, above: 0, setsSpacing: true },
    dt: { description: 'Time step', unit: 's', default: 90, above: 0 },
    level: { description: 'Mean geopotential', unit: 'm²/s²', default: 50_000, above: 0 },
    stream: { description: "Peak of the vortices' stream function", unit: 'm²/s', default: 1e6 },
    filter: { description: 'Strength of the time filter', unit: '', default: 0.001, min: 0, max: 0.5 },
    precision: precision('f64'),
  },
  inputs: {
    p: { kind: 'field', description: 'Geopotential at the start, in m²/s²', summarise: true },
    u: { kind: 'field', description: 'Velocity along axis 0 at the start, in m/s', summarise: true },
    v: { kind: 'field', description: 'Velocity along axis 1 at the start, in m/s', summarise: true },
  },

  build(scene) {
    const { shape, settings, supplied, summaries } = scene;
    const dx = cubeSide(scene, 'spacing') ?? settings.spacing;
    const { dt, level, stream, filter, precision: real } = settings;
    const dip = ((Math.PI * stream) / (shape[1] * dx)) ** 2;

    /** Leapfrog must resolve the fastest gravity wave, carried by the fastest flow. */
    const check = ({ lowest, highest, fastest }: Reductions) => {
      if (!(lowest > 0 && Number.isFinite(highest + fastest))) {
        throw new HaloclineError(
          `The water must have a finite speed and a depth everywhere, but p runs from ${lowest} to ${highest} ` +
            `and speeds reach ${fastest}. Mend the inputs, or raise level, or lower stream.`,
        );
      }
      const frequency = (Math.SQRT2 * (2 * Math.sqrt(highest) + fastest)) / dx;
      stableStep(dt, Math.sqrt((1 - filter) / (1 + filter)) / frequency);
    };

    // A flow of speed U moves p by about U².
    const speeds = [summaries?.u, summaries?.v].map((summary) => peakOf(summary) ?? 0);
    const { lowest = level, highest = level } = summaries?.p ?? {};
    const contrast = supplied.size === 0 ? 4 * dip : Math.max(highest - lowest, Math.max(...speeds) ** 2);
    const warnings =
      real === 'f32' && contrast > 0 && contrast < 1e4 * F32_ROUNDING * highest
        ? [
            `p varies by only about ${contrast.toPrecision(2)} in ${highest}, so f32 will round away part of each step. Set precision=f64.`,
          ]
        : [];

    // prettier-ignore
    const fields = {
      u: real, v: real, p: real, uOld: real, vOld: real, pOld: real, cu: real, cv: real, z: real, h: real,
    };
    const sea = volume({ shape, fields, boundary: 'periodic' });
    let swim = stencil(sea, { params: { dt, perDx: 1 / dx, filter, level, stream, dip } })
      // Mass fluxes, potential vorticity and head.
      .apply(({ u, v, p }, { perDx }) => ({
        cu: 0.5 * (p(0, 0) + p(-1, 0)) * u(0, 0),
        cv: 0.5 * (p(0, 0) + p(0, -1)) * v(0, 0),
        z:
          (4 * perDx * (v(0, 0) - v(-1, 0) - (u(0, 0) - u(0, -1)))) /
          (p(-1, -1) + p(0, -1) + p(0, 0) + p(-1, 0)),
        h: p(0, 0) + 0.25 * (u(1, 0) ** 2 + u(0, 0) ** 2 + v(0, 1) ** 2 + v(0, 0) ** 2),
      }))
      // One forward step, then leapfrog, with a filter that damps its spurious mode.
      .apply(({ u, v, p, uOld, vOld, pOld, cu, cv, z, h }, { dt, perDx, filter }, at) => {
        const span = at.step === 0 ? dt : 2 * dt;
        const weight = at.step === 0 ? 0 : filter;
        const uTurn = 0.125 * (z(0, 1) + z(0, 0)) * (cv(0, 1) + cv(-1, 1) + cv(-1, 0) + cv(0, 0));
        const vTurn = 0.125 * (z(1, 0) + z(0, 0)) * (cu(1, 0) + cu(0, 0) + cu(0, -1) + cu(1, -1));
        const uNew = uOld(0, 0) + span * (uTurn - perDx * (h(0, 0) - h(-1, 0)));
        const vNew = vOld(0, 0) - span * (vTurn + perDx * (h(0, 0) - h(0, -1)));
        const pNew = pOld(0, 0) - span * perDx * (cu(1, 0) - cu(0, 0) + (cv(0, 1) - cv(0, 0)));
        const smooth = (old: number, now: number, next: number) => now + weight * (next - 2 * now + old);
        return {
          u: uNew,
          v: vNew,
          p: pNew,
          uOld: smooth(uOld(0, 0), u(0, 0), uNew),
          vOld: smooth(vOld(0, 0), v(0, 0), vNew),
          pOld: smooth(pOld(0, 0), p(0, 0), pNew),
        };
      })
      .reduce('mass', 'sum', ({ p }) => p(0, 0))
      .reduce('lowest', 'min', ({ p }) => p(0, 0))
      .reduce('highest', 'max', ({ p }) => p(0, 0))
      .reduce('fastest', 'max', ({ u, v }) => Math.sqrt(u(0, 0) ** 2 + v(0, 0) ** 2));

    if (supplied.size === 0) {
      swim = swim.init((_, { perDx, level, stream, dip }, at) => {
        const angle = (axis: number, offset: number) =>
          (2 * Math.PI * (at.index[axis] + offset)) / at.shape[axis];
        const psi = (i: number, j: number) =>
          stream * Math.sin(angle(0, i + 0.5)) * Math.sin(angle(1, j + 0.5));
        return {
          u: perDx * (psi(0, 0) - psi(0, 1)),
          v: perDx * (psi(1, 0) - psi(0, 0)),
          p: level + dip * (Math.cos(2 * angle(0, 0)) + Math.cos(2 * angle(1, 0))),
        };
      });
    } else if (!supplied.has('p')) swim = swim.init((_, { level }) => ({ p: level }));

    return {
      stencil: swim.init(({ u, v, p }) => ({ uOld: u(0, 0), vOld: v(0, 0), pOld: p(0, 0) })),
      check,
      warnings,
      spacing: [dx, dx],
      lengthUnit: 'm',
      results: [
        { field: 'p', unit: 'm²/s²' },
        { field: 'u', unit: 'm/s' },
        { field: 'v', unit: 'm/s' },
        { field: 'z', unit: 's/m²' },
      ],
      report: ({ values }) => [
        { name: 'time', value: (sea.step * dt) / 3600, unit: 'h' },
        { name: 'mean geopotential', value: values.mass / (shape[0] * shape[1]), unit: 'm²/s²' },
        { name: 'range of geopotential', value: values.highest - values.lowest, unit: 'm²/s²' },
        { name: 'fastest flow', value: values.fastest, unit: 'm/s' },
      ],
    };
  },
});
