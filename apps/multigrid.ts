/**
 * Conjugate gradients with a multigrid preconditioner, for `poisson` and for the steady state of `hyperthermia`.
 * It solves a balance of flows on a grid of any size:
 *
 *     sink · u + Σ k · (u − u of the neighbour) = source
 *
 * `k0`, `k1` and `k2` are the conductances to the next cell along each axis, and are 0 at the last.
 */
import {
  type At,
  type Field,
  type Stencil,
  stencil,
  type StencilBuilder,
  type Volume,
  volume,
} from 'halocline';
import { along, here } from './offsets.js';

type Real = 'f32' | 'f64';
type Fields = Readonly<Record<string, Field>>;

/** Jacobi's weights for three sweeps: one over the roots of Chebyshev's cubic on the rough eigenvalues, 0.25 to 2. */
const WEIGHTS = [1, 3, 5].map((root) => 1 / (1.125 + 0.875 * Math.cos((root * Math.PI) / 6)));
/** A grid this small is solved by more sweeps. */
const COARSEST = 4;

/** The fields of every level. `z` is the cycle's answer to the residual `r`, and `work` is scratch. */
function levelFields(axes: number, type: Real) {
  const faces = Array.from({ length: axes }, (_, axis) => `k${axis}`);
  const names = [...faces, 'sink', 'r', 'z', 'work'];
  return Object.fromEntries(names.map((name) => [name, type])) as Record<
    'k0' | 'k1' | 'k2' | 'sink' | 'r' | 'z' | 'work',
    Real
  >;
}

/** The fields that the solver needs in its volume, whose boundary must be `{ fixed: 0 }`. */
export function solverFields(axes: number, type: Real) {
  const scalar = { type, axes: [] } as const;
  return { ...levelFields(axes, type), direction: type, rz: scalar, lastRz: scalar, curvature: scalar };
}

/** The left side of the balance. */
function outflow(u: Field, fields: Fields, at: At): number {
  let flow = here(fields.sink, at) * here(u, at);
  for (const axis of at.shape.keys()) {
    const [k, back] = [fields[`k${axis}`], along(axis, -1, at)];
    flow += here(k, at) * (here(u, at) - u(...along(axis, 1, at))) + k(...back) * (here(u, at) - u(...back));
  }
  return flow;
}

/** The change in a cell that would take away this residual. A cell with no links is left out of the problem. */
function relax(residual: number, fields: Fields, at: At): number {
  let diagonal = here(fields.sink, at);
  for (const axis of at.shape.keys())
    diagonal += here(fields[`k${axis}`], at) + fields[`k${axis}`](...along(axis, -1, at));
  return diagonal > 0 ? residual / diagonal : 0;
}

/** How many cells make up the coarser cell that this one is in. It turns their mean into their sum. */
function siblings(halved: readonly boolean[], at: At): number {
  const isAlone = (axis: number) =>
    !halved[axis] || (at.shape[axis] % 2 === 1 && at.index[axis] === at.shape[axis] - 1);
  return halved.reduce((count, _, axis) => count * (isAlone(axis) ? 1 : 2), 1);
}

/** One weighted sweep of Jacobi's method. */
function jacobi(fields: Fields, weight: number, at: At) {
  return {
    z: here(fields.z, at) + weight * relax(here(fields.r, at) - outflow(fields.z, fields, at), fields, at),
  };
}

/** A cell's part in the conductance of a coarser cell's face: its own, over the distance that it is stretched by. */
function facePart(fields: Fields, axis: number, halved: readonly boolean[], at: At) {
  // Faces inside a coarse cell drop out, and a last cell that stays alone is nearer than the others.
  const share = at.index[axis] % 2 === 0 ? 0 : at.index[axis] === at.shape[axis] - 2 ? 2 / 3 : 1 / 2;
  return { work: (halved[axis] ? share : 1) * siblings(halved, at) * here(fields[`k${axis}`], at) };
}

const helpers = { here, along, outflow, relax, siblings, jacobi, facePart, WEIGHTS };
type Level = StencilBuilder<
  Volume,
  never,
  typeof helpers & { halved: readonly boolean[]; sinkIsWalls: boolean }
>;

export interface Problem {
  /** The distance between cells on each axis. Only the closer ones are merged, until the cells are about square. */
  readonly spacing: readonly number[];
  readonly type: Real;
  /** Whether `sink` is the conductance to walls, which a coarser cell is further from. */
  readonly sinkIsWalls: boolean;
}

/** Three sweeps on `z`. The first needs no neighbours if `z` starts from zero. */
function smooth(stages: Level, fromZero = false): Level {
  const first = fromZero
    ? stages.apply((fields, { here, relax, WEIGHTS }, at) => ({
        z: WEIGHTS[0] * relax(here(fields.r, at), fields, at),
      }))
    : stages.apply((fields, { jacobi, WEIGHTS }, at) => jacobi(fields, WEIGHTS[0], at));
  return first
    .apply((fields, { jacobi, WEIGHTS }, at) => jacobi(fields, WEIGHTS[1], at))
    .apply((fields, { jacobi, WEIGHTS }, at) => jacobi(fields, WEIGHTS[2], at));
}

/** Gives a coarser level its sink and conductances. */
function coarsen(level: Level, { fields: coarse }: Volume): Level {
  const { work } = level.volume.fields;
  const inPlane = level
    .apply(({ sink }, { here, siblings, halved, sinkIsWalls }, at) => {
      const count = siblings(halved, at);
      return { work: (sinkIsWalls && count === 2 ** halved.length ? 0.5 : 1) * count * here(sink, at) };
    })
    .resample(coarse.sink, work, 'mean')
    .apply((fields, { facePart, halved }, at) => facePart(fields, 0, halved, at))
    .resample(coarse.k0, work, 'mean')
    .apply((fields, { facePart, halved }, at) => facePart(fields, 1, halved, at))
    .resample(coarse.k1, work, 'mean');
  if (level.volume.shape.length === 2) return inPlane;
  return inPlane
    .apply((fields, { facePart, halved }, at) => facePart(fields, 2, halved, at))
    .resample(coarse.k2, work, 'mean');
}

/** A V-cycle from `r` to `z`, and the stages that set up the levels below. It is symmetric, as conjugate gradients needs. */
function hierarchy(
  fine: Volume,
  { spacing, type, sinkIsWalls }: Problem,
): { setUp: Stencil; cycle: Stencil } {
  const { shape } = fine;
  const closest = Math.min(...spacing.filter((_, axis) => shape[axis] > 1));
  const halved = shape.map((cells, axis) => cells > 1 && spacing[axis] < 1.5 * closest);
  const level: Level = stencil(fine, { constants: { ...helpers, halved, sinkIsWalls } });
  if (Math.max(...shape) <= COARSEST)
    return { setUp: level, cycle: smooth(level, true).repeat(smooth(level), { steps: 3 }) };

  const coarse: Volume = volume({
    shape: shape.map((cells, axis) => (halved[axis] ? Math.ceil(cells / 2) : cells)),
    fields: levelFields(shape.length, type),
    boundary: { fixed: 0 },
  });
  const below = hierarchy(coarse, {
    spacing: spacing.map((h, axis) => (halved[axis] ? 2 * h : h)),
    type,
    sinkIsWalls,
  });
  const corrected = smooth(level, true)
    .apply((fields, { here, outflow, siblings, halved }, at) => ({
      work: siblings(halved, at) * (here(fields.r, at) - outflow(fields.z, fields, at)),
    }))
    .resample(coarse.fields.r, fine.fields.work, 'mean')
    .repeat(below.cycle, { steps: 1 })
    .resample(fine.fields.work, coarse.fields.z, 'nearest')
    .apply(({ z, work }, { here }, at) => ({ z: here(z, at) + here(work, at) }));
  return { setUp: coarsen(level, coarse).repeat(below.setUp, { steps: 1 }), cycle: smooth(corrected) };
}

/**
 * Makes each step of `start` one iteration. Its `init` stages must have put the conductances in place, and the source
 * in `r`, in units that make it about 1. The field `unknown` gains the answer, times `scale`.
 */
export function conjugateGradients(
  start: Stencil,
  unknown: string,
  scale: number,
  problem: Problem,
): Stencil {
  const { setUp, cycle } = hierarchy(start.volume, problem);
  const iteration = stencil(start.volume, { params: { scale }, constants: { ...helpers, unknown } })
    .repeat(cycle, { steps: 1 })
    .apply(({ rz }) => ({ lastRz: rz() }))
    .reduceInto('rz', 'sum', ({ r, z }, { here }, at) => here(r, at) * here(z, at))
    .apply(({ z, direction, rz, lastRz }, { here }, at) => ({
      direction: here(z, at) + (lastRz() > 0 ? rz() / lastRz() : 0) * here(direction, at),
    }))
    .apply((fields, { outflow }, at) => ({ work: outflow(fields.direction, fields, at) }))
    .reduceInto(
      'curvature',
      'sum',
      ({ direction, work }, { here }, at) => here(direction, at) * here(work, at),
    )
    .apply((fields, { here, unknown, scale }, at) => {
      const length = fields.curvature() > 0 ? fields.rz() / fields.curvature() : 0;
      return {
        [unknown]: here(fields[unknown], at) + scale * (length * here(fields.direction, at)),
        r: here(fields.r, at) - length * here(fields.work, at),
      };
    });
  return start.init(setUp).repeat(iteration, { steps: 1 });
}
