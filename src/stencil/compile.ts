/** From a kernel for each operator to a program: fusion, dead stores and buffers, in that order. */
import { type Described, type Description, descriptionOf } from './description.js';
import type { Layout } from './fuse.js';
import { groupFolds, groupStages } from './grouping.js';
import { isCentred, type Kernel, loadsOf } from './kernel.js';
import { liveFields, withoutDeadStores } from './liveness.js';
import { spreadOf } from './points.js';
import type { Pass, Program } from './program.js';
import { assignSlots } from './slots.js';
import { spell } from './terms.js';

export { familyOf, identityOf } from './identity.js';

type Sequences<Item> = Record<keyof Program['sequences'], Item[]>;

function layoutOf({ shape, fields }: Description, kernels: readonly Kernel[]): Layout {
  const loads = kernels.flatMap(loadsOf);
  const wraps = shape.map((_, axis) =>
    loads.some(({ field, offset }) => offset[axis] !== 0 && fields[field].boundary[axis].low === 'periodic'),
  );
  return { shape, wraps, types: fields.map(({ type }) => type) };
}

/** What each sequence runs, before buffers are given out. */
function arrange(description: Description): { layout: Layout; sequences: Sequences<Pass> } {
  const { fields, sources, receivers } = description;
  const [inits, stages, folds] = [description.inits, description.stages, description.reductions].map(
    (operators) => operators.map(({ kernel }) => kernel),
  );
  const layout = layoutOf(description, [...inits, ...stages, ...folds]);

  const all = new Set(fields.keys());
  const pointFields = [...sources, ...receivers].map(({ field }) => field);
  // The next step may be the last, which stores everything.
  const readNext = (kernels: readonly Kernel[]) => new Set([...liveFields(kernels, all)[0], ...pointFields]);
  // Every kind of step has the same groups, so that a GPU's compiler sees the same arithmetic in each.
  const groups = groupStages(stages, readNext, layout);
  const whole = withoutDeadStores(groups, all).filter(({ stores }) => stores.length > 0);
  const points: Pass[] = [];
  if (sources.length > 0) points.push({ kind: 'inject' });
  if (receivers.length > 0) points.push({ kind: 'record' });

  const waitsForSources = (fold: Kernel) =>
    loadsOf(fold).some(({ field }) => sources.some((source) => source.field === field));
  // A fold that reads neighbours makes the pass before it cover the outer halo, whose cells must not be counted.
  const mayFuse = whole.length > 0 && folds.flatMap(loadsOf).every(({ offset }) => isCentred(offset));
  const early = folds.filter((fold) => mayFuse && !waitsForSources(fold));
  const [last, ...unfused] = groupFolds(whole.slice(-1), early, layout);
  const late = groupFolds(
    unfused,
    folds.filter((fold) => !early.includes(fold)),
    layout,
  );
  const sequences = {
    init: withoutDeadStores(
      groupStages(inits, () => all, layout),
      all,
    ),
    derive: [],
    step: [...withoutDeadStores(whole, readNext(whole)), ...points],
    lastStep: [...whole, ...points],
    lastStepAndReduce: [...whole.slice(0, -1), ...(last ? [last] : []), ...points, ...late],
    reduce: groupFolds([], folds, layout),
  };
  return { layout, sequences };
}

function compileDescription(description: Description): Program {
  const { shape, fields, params, reductions, sources, receivers } = description;
  const { layout, sequences: arranged } = arrange(description);
  const slots = [...layout.types];
  const hasWork = (pass: Pass) => pass.kind !== 'kernel' || pass.stores.length + pass.folds.length > 0;
  const placed = Object.entries(arranged).map(([name, list]) => ({
    name,
    list: list
      .filter(hasWork)
      .map((pass) => (pass.kind === 'kernel' ? assignSlots(pass, slots, fields.length) : pass)),
  }));

  const passes: Pass[] = [];
  const places = new Map<string, number>();
  const placeOf = (given: Pass): number => {
    const pass =
      given.kind === 'kernel'
        ? { ...given, renames: slots.map((_, slot) => given.renames[slot] ?? slot) }
        : given;
    const key = JSON.stringify(pass, (name, value: unknown) =>
      name === 'value' ? spell(value as number) : value,
    );
    if (!places.has(key)) places.set(key, passes.push(pass) - 1);
    return places.get(key)!;
  };
  const sequences = Object.fromEntries(
    placed.map(({ name, list }) => [name, list.map(placeOf)]),
  ) as Sequences<number>;
  return {
    shape: [...shape],
    wraps: layout.wraps,
    fields: fields.map(({ name, type }) => ({ name, type })),
    slots,
    params,
    extraParams: [],
    reductions: reductions.map(({ name, op }) => ({ name, op })),
    injected: spreadOf(sources, shape).points,
    recorded: spreadOf(receivers, shape).points,
    sides: [],
    tables: [],
    passes,
    sequences,
    smallFields: [],
    smallInit: [],
  };
}

const programs = new WeakMap<Description, Program>();

export function compile(stencil: Described): Program {
  const description = descriptionOf(stencil);
  if (!programs.has(description)) programs.set(description, compileDescription(description));
  return programs.get(description)!;
}
