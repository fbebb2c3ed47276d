/** The optimisations that follow fusion, in order. Each keeps every device's bits. */
import { remember } from '../../system/memo.js';
import type { FieldType } from '../../volume/field-type.js';
import { type FieldPass, type GridSpec, passKey } from '../field-pass.js';
import type { Node } from '../graph.js';
import { assumeInterior } from '../interior.js';
import type { Pass, Table } from '../program.js';
import { ONE_OFF_OPERATIONS } from './cost.js';
import { deriveFields } from './derived-fields.js';
import { withTables } from './tables.js';
import { withTemporaries } from './temporaries.js';

/** When a list of passes runs: before the first step, on most steps, or only on those that are looked at. */
export type Frequency = 'init' | 'often' | 'seldom';

export interface Sequence {
  passes: Pass[];
  readonly frequency: Frequency;
}

/** What steps change besides the fields that their passes store. */
export interface Changing {
  readonly fields: readonly number[];
  readonly smallFields: readonly number[];
}

/** A grid that can be given more fields and tables. */
export interface GrowingGrid extends GridSpec {
  smallFieldOf(node: Node): number | undefined;
  table(table: Table): number;
  newField(type: FieldType): number;
  temporary(name: string, type: FieldType): number;
}

function kernelsOf(sequences: readonly Sequence[]): FieldPass[] {
  return sequences.flatMap(({ passes }) => passes.filter((pass) => pass.kind === 'kernel'));
}

/** Equal passes, which the kinds of step mostly have, are rewritten once. */
function rewrite(sequences: readonly Sequence[], make: (pass: FieldPass) => FieldPass[]): void {
  const known = new Map<string, FieldPass[]>();
  for (const sequence of sequences) {
    sequence.passes = sequence.passes.flatMap((pass): Pass[] =>
      pass.kind === 'kernel' ? remember(known, passKey(pass), () => make(pass)) : [pass],
    );
  }
}

/** Rewrites the sequences' passes, and gives those that fill the derived fields. */
export function optimise(sequences: readonly Sequence[], grid: GrowingGrid, changing: Changing): FieldPass[] {
  rewrite(sequences, (pass) => [withTables(pass, grid, (table) => grid.table(table))]);

  const steps = sequences.filter(({ frequency }) => frequency !== 'init');
  const often = steps.filter(({ frequency }) => frequency === 'often');
  const fieldCount = grid.types.length;
  const written = new Set([
    ...changing.fields,
    ...kernelsOf(steps).flatMap(({ stores }) => stores.map(({ slot }) => slot)),
  ]);
  const isOfOtherGrid = (node: Node) => node.op === 'side' && 'grid' in grid.sides[node.side].source;
  const isSteady = (leaf: Node): boolean => {
    if (leaf.op === 'load') return leaf.field < fieldCount && !written.has(leaf.field);
    return (
      leaf.op !== 'step' && !isOfOtherGrid(leaf) && !changing.smallFields.includes(grid.smallFieldOf(leaf)!)
    );
  };

  // Where no step builds on the one before, as in an image filter, one step is all that anyone runs.
  const isFilter = (pass: FieldPass) =>
    assumeInterior(pass, [...grid.shape.keys()]).nodes.every((node) => 'args' in node || isSteady(node));
  const isOneOff = kernelsOf(often).every(isFilter);
  const options = {
    isSteady: isOneOff ? () => false : isSteady,
    leastSaving: isOneOff ? ONE_OFF_OPERATIONS : 0,
    fieldFor: (index: number, type: FieldType) => grid.temporary(`shared ${index}`, type),
  };
  rewrite(steps, (pass) => (pass.nodes.some(isOfOtherGrid) ? [pass] : withTemporaries(pass, grid, options)));

  if (isOneOff) return [];

  const { rewritten, derive } = deriveFields(kernelsOf(often), kernelsOf(steps), grid, {
    isSteady,
    newField: (type) => grid.newField(type),
  });
  for (const sequence of steps)
    sequence.passes = sequence.passes.map((pass) => rewritten.get(pass as FieldPass) ?? pass);
  return derive;
}
