import type { FieldType } from '../../volume/field-type.js';
import { type FieldPass, fieldPassOf } from '../field-pass.js';
import { argsOf, isTrue } from '../graph.js';
import { Nodes } from '../lower/nodes.js';
import { reducers, type ReductionOp } from '../program.js';

const intIdentities = { sum: 0, min: 2 ** 31 - 1, max: -(2 ** 31) };

/**
 * A pass that stores what another folds, with the operation's identity at the cells that it skips.
 * `isWhole` says that the totals go to an integer field. `fieldFor` gives the field for each fold.
 */
export function foldsAsStores(
  pass: FieldPass,
  op: ReductionOp,
  isWhole: boolean,
  fieldFor: (type: FieldType, index: number) => number,
): FieldPass {
  const n = new Nodes(pass.precision);
  const moved: number[] = [];
  for (const node of pass.nodes)
    moved.push(
      n.rebuilt(
        node,
        argsOf(node).map((arg) => moved[arg]),
      ),
    );
  const stores = pass.folds.map(({ node, when, rest = [] }, index) => {
    const value = rest.reduce((sum, part) => n.op('add', sum, moved[part]), moved[node]);
    // No int stands for the infinity that a float field would get from a line of skipped cells.
    const staysInt = n.list[value].type === 'int' && (isWhole || op === 'sum' || isTrue(pass.nodes[when]));
    if (staysInt)
      return {
        slot: fieldFor('i32', index),
        node: n.op('select', moved[when], value, n.int(intIdentities[op])),
      };
    const real = n.list[value].type === 'int' ? n.op('toReal', value) : value;
    return {
      slot: fieldFor(pass.precision, index),
      node: n.op('select', moved[when], real, n.real(reducers[op].identity)),
    };
  });
  return fieldPassOf({ precision: pass.precision, nodes: n.list, stores, folds: [] });
}
