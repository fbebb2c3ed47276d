/** The volumes' fields as users see them, and where a program keeps each. */
import { fieldsChangedBy, steppedFields } from '../../halo/reach.js';
import { gridsOf, type Program } from '../../stencil/program.js';
import { HaloclineError } from '../../system/errors.js';
import { choices, show } from '../../system/format.js';
import { remember } from '../../system/memo.js';
import { type Box, product } from '../../volume/box.js';
import { bytesPerCell, type FieldType } from '../../volume/field-type.js';

/** One ndarray of one volume. */
export interface StoredField {
  /** Which of a solver's volumes it belongs to. The outermost is 0. */
  readonly grid: number;
  readonly name: string;
  readonly type: FieldType;
  /** Of its ndarray. */
  readonly shape: readonly number[];
  readonly hasComponents: boolean;
  /** Whether it lacks an axis, so that every worker has the whole of it. */
  readonly isSmall: boolean;
  /** For each component, its index in its grid's `fields`, or in `smallFields`. */
  readonly parts: readonly number[];
}

/** One component of a field. */
interface Component extends Omit<StoredField, 'hasComponents' | 'parts'> {
  readonly component?: number;
  readonly part: number;
}

function componentsOn(program: Program, grid: number): Component[] {
  const { fields, shape } = gridsOf(program)[grid];
  return [
    ...fields.flatMap(({ name, type, component, derived }, part) =>
      derived ? [] : [{ grid, name, type, shape, component, isSmall: false, part }],
    ),
    ...program.smallFields.flatMap(({ name, type, component, axes, ...small }, part) =>
      name === undefined || small.grid !== grid
        ? []
        : [{ grid, name, type, shape: axes.map((axis) => shape[axis]), component, isSmall: true, part }],
    ),
  ];
}

function joined(components: readonly Component[]): StoredField {
  const [{ grid, name, type, shape, isSmall, component }] = components;
  const hasComponents = component !== undefined;
  return {
    grid,
    name,
    type,
    shape: hasComponents ? [components.length, ...shape] : shape,
    hasComponents,
    isSmall,
    parts: components.map(({ part }) => part),
  };
}

const catalogues = new WeakMap<Program, StoredField[]>();

/** Volume by volume, with each one's small fields last. In this folder, a field's number is its index here. */
export function storedFields(program: Program): readonly StoredField[] {
  return remember(catalogues, program, () =>
    gridsOf(program).flatMap((_, grid) => {
      const byName = new Map<string, Component[]>();
      for (const each of componentsOn(program, grid)) remember(byName, each.name, () => []).push(each);
      return [...byName.values()].map(joined);
    }),
  );
}

/** A field's index in `storedFields`, or an error that lists the names. */
export function storedFieldNumber(program: Program, name: string, grid = 0): number {
  const fields = storedFields(program);
  const number = fields.findIndex((field) => field.grid === grid && field.name === name);
  if (number >= 0) return number;
  const names = fields.filter((field) => field.grid === grid).map((field) => field.name);
  throw new HaloclineError(`Unknown field ${show(name)}. Use ${choices(names)}.`);
}

export function storedBytes(fields: readonly StoredField[]): number {
  return fields.reduce((sum, { shape, type }) => sum + product(shape) * bytesPerCell(type), 0);
}

/** Where a box of one component lies in the field's ndarray. */
export function boxInFile({ hasComponents }: StoredField, component: number, box: Box): Box {
  return hasComponents ? { low: [component, ...box.low], high: [component + 1, ...box.high] } : box;
}

function changedParts(program: Program, withInit: boolean): { fields: number[][]; small: number[] } {
  if (program.solver) {
    const fields = gridsOf(program).map((grid) => fieldsChangedBy(grid, [...grid.passes.keys()]));
    return { fields, small: [...program.smallFields.keys()] };
  }
  if (!withInit) return { fields: [steppedFields(program)], small: [] };
  return {
    fields: [[...steppedFields(program), ...fieldsChangedBy(program, program.sequences.init)]],
    small: program.smallInit.flatMap(({ pass }) => pass.stores.map(({ slot }) => slot)),
  };
}

/** The fields that may differ from the volumes' after a run that starts at `step`. */
export function fieldsChangedFrom(program: Program, step: number): StoredField[] {
  const { fields, small } = changedParts(program, step === 0);
  return storedFields(program).filter(({ isSmall, grid, parts }) =>
    parts.some((part) => (isSmall ? small : fields[grid]).includes(part)),
  );
}
