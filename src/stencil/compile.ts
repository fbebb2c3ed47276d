/** From a stencil's description to its program: one sequence of passes where that will do, and otherwise a solver. */
import { remember } from '../system/memo.js';
import { isSmall } from '../volume/fields.js';
import { dot, rowMajorStrides } from '../volume/grid.js';
import { isAllocated, type Volume } from '../volume/volume.js';
import {
  type Described,
  type Description,
  descriptionOf,
  type Operator,
  type Repeat,
  repeatsIn,
  spacesIn,
} from './description.js';
import { type FieldPass, loadsOf } from './field-pass.js';
import { GridBuilder } from './grid-builder.js';
import { smallStagesOf, Symbols, writesSmallFields } from './link.js';
import { groupStages, type Points, withFolds } from './passes/grouping.js';
import { liveFields, withoutDeadStores } from './passes/liveness.js';
import { receiverSpreadOf, sourceSpreadOf } from './points.js';
import type { Body, Pass, Program, Solver, SolverOperation } from './program.js';
import { Liveness } from './solver/liveness.js';
import { Operations } from './solver/operations.js';
import { schedule } from './solver/schedule.js';

/** Whether a step is one sequence of passes, and the init stages that write small fields can run before the others. */
function isFlat(description: Description): boolean {
  const { fields, inits, stages, receivers } = description;
  if (!inits.every((init) => init.kind === 'apply')) return false;
  const isOnHost = ({ lowered }: Operator) => writesSmallFields(lowered, description);
  const isReadBefore = (field: number, index: number) =>
    inits
      .slice(0, index)
      .some((earlier) => !isOnHost(earlier) && loadsOf(earlier.lowered).some((load) => load.field === field));
  return (
    stages.every((stage) => stage.kind === 'apply' && !isOnHost(stage)) &&
    !receivers.some(({ field }) => isSmall(fields[field])) &&
    !inits.some(
      (init, index) => isOnHost(init) && init.lowered.stores.some(({ slot }) => isReadBefore(slot, index)),
    )
  );
}

/** The cells of the outermost grid that sources and receivers touch, and the passes that visit them. */
function pointsOf(description: Description, grid: GridBuilder) {
  const [injected, recorded] = [sourceSpreadOf(description), receiverSpreadOf(description)].map(
    ({ points }) => {
      const numbers = description.fields.map((field, index) => (isSmall(field) ? -1 : grid.fieldOf(index)));
      return points
        .map(({ field, cell }) => ({ field: numbers[field], cell }))
        .filter(({ field }) => field >= 0);
    },
  );
  const passes: Pass[] = [];
  if (injected.length > 0) passes.push({ kind: 'inject' });
  if (recorded.length > 0) passes.push({ kind: 'record' });
  const points: Points = { passes, injected: [...new Set(injected.map(({ field }) => field))] };
  const pointFields = [...new Set([...injected, ...recorded].map(({ field }) => field))];
  return { injected, recorded, points, pointFields };
}

function compileFlat(description: Description, symbols: Symbols, [grid]: readonly GridBuilder[]): Program {
  const binding = { space: description, params: [...symbols.params.keys()] };
  const linked = ({ lowered }: Operator) => grid.link(lowered, binding);
  const isOnHost = ({ lowered }: Operator) => writesSmallFields(lowered, description);
  const operators = description.inits as readonly Operator[];
  const smallInit = operators
    .filter(isOnHost)
    .flatMap(({ lowered }) => smallStagesOf(lowered, binding, symbols));
  const inits = operators.filter((init) => !isOnHost(init)).map(linked);
  const stages = (description.stages as readonly Operator[]).map(linked);
  const folds = description.reductions
    .map(linked)
    .map((pass, reduction) => ({ ...pass, folds: [{ ...pass.folds[0], reduction }] }));
  grid.reductions.push(...description.reductions.map(({ name, op }) => ({ name, op })));
  const { injected, recorded, points, pointFields } = pointsOf(description, grid);

  const all = grid.allFields();
  // The next step may be the last, which stores everything.
  const readNext = (passes: readonly FieldPass[]) => new Set([...liveFields(passes, all)[0], ...pointFields]);
  // Every kind of step has the same groups, so that a GPU's compiler sees the same arithmetic in each.
  const whole = withoutDeadStores(groupStages(stages, readNext, grid), all);
  const sequences = {
    init: grid.sequence(
      withoutDeadStores(
        groupStages(inits, () => all, grid),
        all,
      ),
      'init',
    ),
    step: grid.sequence([...withoutDeadStores(whole, readNext(whole)), ...points.passes], 'often'),
    lastStep: grid.sequence([...whole, ...points.passes], 'seldom'),
    lastStepAndReduce: grid.sequence(withFolds(whole, points, folds, grid), 'seldom'),
    reduce: grid.sequence(withFolds([], { passes: [], injected: [] }, folds, grid), 'seldom'),
  };
  const { derive, ...built } = grid.build({ fields: points.injected, smallFields: [] });
  return { ...built, injected, recorded, smallInit, sequences: { ...sequences, derive } };
}

/** The passes on one grid, with each loop taken once. */
function passesOn(grid: number, operations: readonly SolverOperation[], loops: Solver['loops']): number[] {
  return operations.flatMap((operation) => {
    if (operation.kind === 'sweeps') return operation.grid === grid ? operation.passes : [];
    if (operation.kind !== 'repeat') return [];
    const { init, stepAndReduce } = loops[operation.loop];
    return passesOn(grid, [...init, ...stepAndReduce], loops);
  });
}

function smallFieldsWrittenBy(operation: SolverOperation): number[] {
  if (operation.kind === 'sweeps') return operation.totals.map(({ small }) => small);
  if (operation.kind === 'small') return operation.pass.stores.map(({ slot }) => slot);
  return operation.kind === 'reduceAxes' ? [operation.small] : [];
}

/** A body whose folds along axes have their slots, which are known only once the grids are built. */
function withSlots<Kind extends Body>(body: Kind, grids: readonly GridBuilder[]): Kind {
  const withSlot = (operation: SolverOperation) =>
    operation.kind === 'reduceAxes'
      ? { ...operation, slot: grids[operation.grid].slotOrder().indexOf(operation.slot) }
      : operation;
  const lists = (['init', 'step', 'lastStep', 'stepAndReduce', 'reduce'] as const).map((name) => [
    name,
    body[name].map(withSlot),
  ]);
  return { ...body, ...Object.fromEntries(lists) };
}

function compileSolver(description: Description, symbols: Symbols, grids: readonly GridBuilder[]): Program {
  const { injected, recorded, points, pointFields } = pointsOf(description, grids[0]);
  const liveness = new Liveness(grids, pointFields);
  const operations = new Operations(symbols, grids, liveness);
  const ownParams = new Map(symbols.params.map((name, index) => [name, index]));
  const { init, step: stages, binding } = operations.workOf(description, ownParams);
  const { work: reduce, values } = operations.reductionsOf(description, binding);
  const work = [...stages, { kind: 'points', grid: grids[0], ...points } as const];
  const step = schedule(work);
  const main: Body = {
    init: operations.finish(schedule(init), 'init'),
    step: operations.earlyStep(step, 'often'),
    lastStep: operations.finish(step, 'seldom'),
    stepAndReduce: operations.finish(schedule([...work, ...reduce]), 'seldom'),
    reduce: operations.finish(schedule(reduce), 'seldom'),
    values,
  };
  const { loops } = operations;
  const smallFields = [
    main.stepAndReduce,
    ...operations.stepped.flatMap((loop) => [loops[loop].init, loops[loop].stepAndReduce]),
  ]
    .flat()
    .flatMap(smallFieldsWrittenBy);
  const [outermost, ...others] = grids.map((builder, grid): Program => {
    const { derive, ...built } = builder.build({ fields: grid === 0 ? points.injected : [], smallFields });
    const on = (list: readonly SolverOperation[]) => passesOn(grid, list, loops);
    const sequences = {
      init: on(main.init),
      derive,
      step: on(main.step),
      lastStep: on(main.lastStep),
      lastStepAndReduce: on(main.stepAndReduce),
      reduce: on(main.reduce),
    };
    return { ...built, injected: [], recorded: [], smallInit: [], sequences };
  });
  const recordedEntries = receiverSpreadOf(description)
    .points.slice(recorded.length)
    .map(({ field, cell }) => {
      const small = symbols.smallOf(description, field);
      return { small, entry: dot(cell, rowMajorStrides(symbols.smallFields[small].shape)) };
    });
  return {
    ...outermost,
    injected,
    recorded,
    solver: {
      grids: others,
      main: withSlots(main, grids),
      loops: loops.map((loop) => withSlots(loop, grids)),
      recorded: recordedEntries,
    },
  };
}

const programs = new WeakMap<Description, Program>();

export function compile(stencil: Described): Program {
  const description = descriptionOf(stencil);
  return remember(programs, description, () => {
    const symbols = new Symbols(spacesIn(description), Object.keys(description.params));
    const descriptions = [description, ...repeatsIn(description).map(({ inner }) => inner)];
    const grids = symbols.spaces.map((space) => new GridBuilder(space, symbols, descriptions));
    return (isFlat(description) ? compileFlat : compileSolver)(description, symbols, grids);
  });
}

/** The volume of each of a stencil's grids, its own first. */
export function volumesOf(stencil: Described): Volume[] {
  return spacesIn(descriptionOf(stencil)).map(({ volume }) => volume);
}

/** The `until` of each of a solver's loops. */
export function untilsOf(stencil: Described): Repeat['until'][] {
  return repeatsIn(descriptionOf(stencil)).map(({ until }) => until);
}

/** A value for each of `program.params`, with scalars as their volumes now have them. */
export function paramValuesOf(stencil: Described): number[] {
  const { extraParams, smallFields } = compile(stencil);
  const volumes = volumesOf(stencil);
  const extras = extraParams.map((extra) => {
    if ('value' in extra) return extra.value;
    const { grid, name, component = 0 } = smallFields[extra.small];
    return isAllocated(volumes[grid], name!) ? volumes[grid].fields[name!].data[component] : 0;
  });
  return [...Object.values(descriptionOf(stencil).params), ...extras];
}
