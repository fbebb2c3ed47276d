/** The temperature that heating tends to, solved for directly. Each step is an iteration of conjugate gradients. */
import { HaloclineError } from 'halocline';
import type { Reductions } from './app.js';
import { type Body, bodyStencil, withPeakRises, withPeaks } from './bioheat-body.js';
import { conjugateGradients, solverFields } from './multigrid.js';
import { along } from './offsets.js';

/** `peakSource` is about the most heat that any cell gains or loses, in W/m³. */
export function steadyState(body: Body, peakSource: number) {
  const { spacing, settings } = body;
  const fields = { rise: 'f32', ...solverFields(3, 'f32') } as const;
  const constants = { along, peakSource, minutes: settings.minutes };
  const start = bodyStencil(body, 0, fields, constants).init(
    (fields, { along, peakSource, water, blood }, at) => {
      // Water has a known temperature, so a link to it becomes a sink and a source.
      const { labels, w, heating } = fields;
      const isTissue = labels(0, 0, 0) !== 0;
      let toWater = 0;
      const [k0, k1, k2] = [fields.k0, fields.k1, fields.k2].map((k, axis) => {
        const [back, next] = [along(axis, -1, at), along(axis, 1, at)];
        toWater += (labels(...back) === 0 ? k(...back) : 0) + (labels(...next) === 0 ? k(0, 0, 0) : 0);
        return isTissue && labels(...next) !== 0 ? k(0, 0, 0) : 0;
      });
      const source = isTissue ? heating(0, 0, 0) + toWater * (water - blood) : 0;
      return {
        k0,
        k1,
        k2,
        sink: isTissue ? w(0, 0, 0) + toWater : 0,
        heating: source,
        r: source / peakSource,
      };
    },
  );

  const solved = conjugateGradients(start, 'rise', peakSource, { spacing, type: 'f32', sinkIsWalls: false });
  const measured = (solved as typeof start)
    .apply(({ rise, labels }, { water, blood, minutes, doseRate }) => {
      const excess = labels(0, 0, 0) === 0 ? water - blood : rise(0, 0, 0);
      return { rise: excess, T: blood + excess, dose: minutes * doseRate(blood + excess) };
    })
    .reduce('residualSquares', 'sum', ({ r }) => r(0, 0, 0) ** 2)
    .reduce('sourceSquares', 'sum', ({ heating }, { peakSource }) => (heating(0, 0, 0) / peakSource) ** 2)
    .reduce('bestSink', 'max', ({ sink }) => sink(0, 0, 0));
  return withPeakRises(withPeaks(measured));
}

export function checkSteady({ bestSink, sourceSquares }: Reductions): void {
  // A film that passes no heat still has a trace of conductance.
  if (bestSink > 1e-9 || sourceSquares === 0) return;
  throw new HaloclineError(
    'There is no steady state, since neither blood nor water takes the heat away. Give a tissue perfusion, or set state=transient.',
  );
}
