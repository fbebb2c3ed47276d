/** A stencil for another shape. It does the same work for each cell, to no purpose but timing. */
import {
  type Described,
  DESCRIPTION,
  type Description,
  descriptionOf,
  type Operator,
  type Positions,
  type Space,
  type Stage,
} from './description.js';
import { lowerOperator } from './lower/operator.js';

/** What becomes of an axis of another volume, when the outermost one's goes from `before` cells to `after`. */
function following(size: number, before: number, after: number): number {
  if (size === before) return after;
  if (size > before)
    return Math.ceil(size / 2) < before
      ? Math.min(size, 2 * after)
      : 2 * following(Math.ceil(size / 2), before, after);
  return before > 1 && size <= Math.ceil(before / 2)
    ? following(size, Math.ceil(before / 2), Math.ceil(after / 2))
    : Math.min(size, after);
}

export function withShape(stencil: Described, shape: readonly number[]): Described {
  const outermost = descriptionOf(stencil);
  const resized = <Kind extends Space>(space: Kind): Kind =>
    space.shape.length === shape.length
      ? {
          ...space,
          shape: space.shape.map((size, axis) => following(size, outermost.shape[axis], shape[axis])),
        }
      : space;
  const moved = <Group extends Positions>(group: Group): Group => ({
    ...group,
    positions: group.positions.map((position) =>
      position.map((at, axis) => (at * (shape[axis] - 1)) / Math.max(1, outermost.shape[axis] - 1)),
    ),
  });
  const reshaped = (given: Description): Description => {
    const description = resized(given);
    // Lowered operators have the boundaries built in, so each is made again.
    const lowered = <Kind extends Operator>(operator: Kind): Kind => ({
      ...operator,
      lowered: lowerOperator(operator, description),
    });
    const stageOf = (stage: Stage): Stage => {
      if (stage.kind === 'repeat') return { ...stage, inner: reshaped(stage.inner) };
      return stage.kind === 'resample'
        ? { ...stage, to: resized(stage.to), from: resized(stage.from) }
        : lowered(stage);
    };
    return {
      ...description,
      inits: given.inits.map(stageOf) as Description['inits'],
      stages: given.stages.map(stageOf),
      reductions: given.reductions.map(lowered),
      sources: given.sources.map(moved),
      receivers: given.receivers.map(moved),
    };
  };
  const described = { params: stencil.params, [DESCRIPTION]: reshaped(outermost) };
  return described;
}
