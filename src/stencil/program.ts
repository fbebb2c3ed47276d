import { bytesPerCell, type FieldType } from '../volume/field-type.js';
import type { Node, RolledNode } from './graph.js';

/**
 * A compiled stencil: all that planning and the devices know of it. It survives structured cloning.
 *
 * A tile has one buffer for each *slot*. Between steps, slot `f` holds field `f`; the slots past the
 * fields are spares and temporaries. A pass stores into slots and then renames them, so nothing is copied back:
 *
 *     heat  { u: f(u) }               store to the spare, then exchange it with u
 *     wave  { u: f(u, old), old: u }  store over old, then exchange it with u
 */
export interface Program {
  readonly shape: readonly number[];
  /** Axes along which loads wrap around, so that tiles have halos past the ends of the volume. */
  readonly wraps: readonly boolean[];
  /** The volume's fields that have every axis, one entry for each component, and then the derived ones. */
  readonly fields: readonly GridField[];
  readonly slots: readonly FieldType[];
  /** Every value that kernels are given: the stencil's own params, and then `extraParams`. */
  readonly params: readonly string[];
  readonly extraParams: readonly ExtraParam[];
  /** An `exact` sum is found as an `ExactSum`, with no bit lost. */
  readonly reductions: readonly { readonly name: string; readonly op: ReductionOp; readonly exact?: true }[];
  /** Distinct cells that sources add to. Always of float fields. */
  readonly injected: readonly Point[];
  /** Distinct cells that receivers are interpolated from. */
  readonly recorded: readonly Point[];
  readonly sides: readonly SideArray[];
  readonly tables: readonly Table[];
  readonly passes: readonly Pass[];
  /** Indices in `passes`, in the order that they run. In a solver they serve only to estimate reach and cost. */
  readonly sequences: {
    readonly init: readonly number[];
    /** Fills the derived fields. It runs after `init`, and again once a param or a field is changed from outside. */
    readonly derive: readonly number[];
    /** A step that another follows at once. It may leave out stores that the next one does not read. */
    readonly step: readonly number[];
    /** A step after which every field is up to date. */
    readonly lastStep: readonly number[];
    /** `lastStep` and every reduction. Its passes all run with that step's number. */
    readonly lastStepAndReduce: readonly number[];
    /** Every reduction alone. It runs with the number of the step before, so -1 at the start. */
    readonly reduce: readonly number[];
  };
  /** Those of every volume. A solver's grids all have this list, and the same `params`. */
  readonly smallFields: readonly SmallField[];
  /** Init stages that write small fields, to run before `sequences.init`. A solver has them among its operations. */
  readonly smallInit: readonly SmallStage[];
  /** Set on the outermost grid when a step is more than one sequence of passes. */
  readonly solver?: Solver;
}

export interface GridField {
  /** The name of the volume's field, which its components share. */
  readonly name: string;
  readonly type: FieldType;
  readonly component?: number;
  /** Set for the compiler's own fields, which have halos like any other but are never read or written from outside. */
  readonly derived?: true;
}

/** A scalar or another field of fewer axes, or one component of it. Every worker's host keeps it whole. */
export interface SmallField {
  readonly grid: number;
  /** The name of the volume's field. Those that hold the results of `reduce` belong to no volume, and have none. */
  readonly name?: string;
  readonly component?: number;
  readonly type: FieldType;
  readonly axes: readonly number[];
  /** The grid's shape, with 1 on each axis that the field lacks. */
  readonly shape: readonly number[];
}

/** A param that only an inner stencil names, or a scalar's value at that moment. */
export type ExtraParam = { readonly value: number } | { readonly small: number };

/**
 * A read-only array beside a tile's buffers, with the grid's number of axes. A `side` node reads its entry
 * `sideIndex(scale, cell, offset)` on each axis, where a periodic copy of a cell counts as lying past the end.
 * Past an end of an axis that `wraps` the entries repeat; past any other they are junk, as for a load.
 */
export interface SideArray {
  readonly type: FieldType;
  readonly source: { readonly small: number } | { readonly grid: number; readonly field: number };
  readonly shape: readonly number[];
  readonly scales: readonly Scale[];
  readonly wraps: readonly boolean[];
  /** The least and the greatest offset at which any pass reads it. */
  readonly low: readonly number[];
  readonly high: readonly number[];
}

/** Entries of a side array for each cell of the grid, along one axis. 0 is for an axis that it lacks. */
export type Scale = 0 | 0.5 | 1 | 2;

/** Constants that a `table` node looks up. Reals are already rounded to the precision of the passes that read them. */
export interface Table {
  readonly type: 'f32' | 'f64' | 'i32';
  readonly values: readonly number[];
}

/** How a reduction combines the cells. */
export type ReductionOp = 'sum' | 'min' | 'max';

export interface Point {
  readonly field: number;
  readonly cell: readonly number[];
}

/** `inject` adds each source's amount to its cell, in place. `record` notes the cells that receivers need. */
export type Pass = KernelPass | { readonly kind: 'inject' } | { readonly kind: 'record' };

/** One visit to every cell: one stage, or several fused. */
export interface KernelPass {
  readonly kind: 'kernel';
  readonly precision: 'f32' | 'f64';
  readonly nodes: readonly Node[];
  /**
   * Float slots take a real and round it; integer slots take an int, and u8 keeps its low byte.
   * A slot that is also loaded is loaded only at offset 0, and a cell's loads come before its stores.
   */
  readonly stores: readonly { readonly slot: number; readonly node: number }[];
  /** At most one for each reduction. */
  readonly folds: readonly Fold[];
  /** A permutation: after the pass, slot `s` has the buffer that slot `renames[s]` had. */
  readonly renames: readonly number[];
  /** The same bits from far less code, for a pass with large loops. Print this if it is there: see `rolledForm`. */
  readonly rolled?: RolledPass;
}

export interface RolledPass extends Pick<KernelPass, 'stores' | 'folds'> {
  /** Those of one loop are together, from its counter to its end. */
  readonly nodes: readonly RolledNode[];
}

/** Folds a real or an int into a reduction, at the cells where the bool `when` holds. */
export interface Fold {
  readonly reduction: number;
  readonly node: number;
  readonly when: number;
  /**
   * For a whole number too wide for an int or an f32: one or two more reals. The value is `node` plus each of
   * these, added in f64. Comparing `node` and then each of these in turn, with -0 below 0, gives the same order.
   */
  readonly rest?: readonly number[];
}

/** What the workers of a solver do, all in step. */
export interface Solver {
  /** The grids of the other volumes. Grid 0 is the outermost program, so the first of these is grid 1. */
  readonly grids: readonly Program[];
  readonly main: Body;
  /** One for each `repeat`, outer ones first. */
  readonly loops: readonly Loop[];
  /** Entries of small fields that receivers need, to be noted after each of the outermost steps. */
  readonly recorded: readonly { readonly small: number; readonly entry: number }[];
}

/** One stencil's operations. They run with step numbers as a program's sequences of the same names do. */
export interface Body {
  readonly init: readonly SolverOperation[];
  /** A step that another follows at once. It may leave out stores that the next one does not read. */
  readonly step: readonly SolverOperation[];
  /** A step after which every field is up to date, as it is after `stepAndReduce`. */
  readonly lastStep: readonly SolverOperation[];
  readonly stepAndReduce: readonly SolverOperation[];
  readonly reduce: readonly SolverOperation[];
  /** The small field in which `reduce` and `stepAndReduce` leave each of the stencil's reductions. */
  readonly values: readonly { readonly name: string; readonly small: number }[];
}

/**
 * `init`, and then up to `steps` steps, numbered from 0. With `until`, the steps that bring the count to a multiple
 * of `every` or to `steps` are `stepAndReduce`, after which the caller is asked. A short loop that was written out
 * in the operations before it has an empty body, and is only counted.
 */
export interface Loop extends Body {
  /** For messages and results, such as `repeat 2` or `repeat 2.1` for the first one inside that. */
  readonly name: string;
  readonly steps: number;
  readonly until?: { readonly every: number };
}

export type SolverOperation =
  | Sweeps
  | SmallStage
  | { readonly kind: 'repeat'; readonly loop: number }
  /** Folds the own cells of every tile along the axes that a small field lacks. Sums are exact. */
  | {
      readonly kind: 'reduceAxes';
      readonly grid: number;
      /** A slot that the operation just before filled. */
      readonly slot: number;
      readonly op: ReductionOp;
      readonly small: number;
    };

/**
 * Passes that need one swap of halos between them, as a round does. Folds come last, and count only own cells.
 * A pass that reads a side array of another grid is alone here, so it too covers only own cells.
 */
export interface Sweeps {
  readonly kind: 'sweeps';
  readonly grid: number;
  readonly passes: readonly number[];
  /** The scalars that then take the reductions' totals over all tiles. */
  readonly totals: readonly { readonly reduction: number; readonly small: number }[];
}

/** A stage that each host runs for itself, over `shape`. It reads `sides`, and its stores' slots are small fields. */
export interface SmallStage {
  readonly kind: 'small';
  readonly shape: readonly number[];
  readonly sides: readonly SideArray[];
  readonly tables: readonly Table[];
  readonly pass: KernelPass;
}

/** A program's grids, by number. */
export function gridsOf(program: Program): Program[] {
  return [program, ...(program.solver?.grids ?? [])];
}

export function kernelPasses(program: Program): KernelPass[] {
  return program.passes.filter((pass) => pass.kind === 'kernel');
}

/** The nodes whose values leave a pass. */
export function rootsOf({ stores, folds }: KernelPass): number[] {
  return [
    ...stores.map(({ node }) => node),
    ...folds.flatMap(({ node, when, rest = [] }) => [node, when, ...rest]),
  ];
}

/** A fold whose nodes have moved to new indices. */
export function movedFold(fold: Fold, moved: readonly number[]): Fold {
  const rest = fold.rest && { rest: fold.rest.map((node) => moved[node]) };
  return { ...fold, node: moved[fold.node], when: moved[fold.when], ...rest };
}

/** Bytes that one cell takes in all of a tile's buffers. */
export function bytesInSlots({ slots }: Program): number {
  return slots.reduce((sum, type) => sum + bytesPerCell(type), 0);
}

/** Whether a device needs f64 to run any of a program's grids. */
export function usesF64(program: Program): boolean {
  return gridsOf(program).some(
    (grid) => grid.slots.includes('f64') || kernelPasses(grid).some(({ precision }) => precision === 'f64'),
  );
}

/** What a reduction starts from, and how two partial results combine. NaN survives all three. */
export const reducers = {
  sum: { identity: 0, combine: (a: number, b: number) => a + b },
  min: { identity: Infinity, combine: Math.min },
  max: { identity: -Infinity, combine: Math.max },
} as const;
