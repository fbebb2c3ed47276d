import {
  type Described,
  DESCRIPTION,
  type Description,
  descriptionOf,
  type Operator,
} from './description.js';
import { lowerOperator } from './lower/operator.js';
import type { Positions } from './points.js';

/** A stencil for another shape. It does the same work for each cell, to no purpose but timing. */
export function withShape(stencil: Described, shape: readonly number[]): Described {
  const description = descriptionOf(stencil);
  const moved = <Group extends Positions>(group: Group): Group => ({
    ...group,
    positions: group.positions.map((position) =>
      position.map((at, axis) => (at * (shape[axis] - 1)) / Math.max(1, description.shape[axis] - 1)),
    ),
  });
  const lowered = <Kind extends Operator>(operator: Kind, reduction: number): Kind => ({
    ...operator,
    kernel: lowerOperator(operator, { ...description, shape }, reduction),
  });
  const reshaped: Description = {
    ...description,
    shape,
    inits: description.inits.map((stage) => lowered(stage, -1)),
    stages: description.stages.map((stage) => lowered(stage, -1)),
    reductions: description.reductions.map(lowered),
    sources: description.sources.map(moved),
    receivers: description.receivers.map(moved),
  };
  const described = { params: stencil.params, [DESCRIPTION]: reshaped };
  return described;
}
