/** A pass with loops, laid out for printing. */
import { argsOf } from './graph.js';
import { assumeInterior } from './interior.js';
import type { KernelPass, RolledPass } from './program.js';

/** `for (counter = 0; counter < count; counter++) { ...body; every variable = its next }`. All else are indices of nodes. */
export interface RolledLoop {
  readonly counter: number;
  readonly count: number;
  /** After the loop, a `result` node is the variable that its second argument names. */
  readonly variables: readonly { readonly node: number; readonly first: number; readonly next: number }[];
  readonly body: readonly number[];
}

export interface RolledForm extends RolledPass {
  /** Nodes and loops, in an order of evaluation. It leaves out `counter`, `carried` and `end` nodes. */
  readonly order: readonly (number | RolledLoop)[];
}

/**
 * A pass's `rolled`, for cells in its interior along `axes`. On those axes the offsets of a `gather` are then the same
 * for all cells. On the others, an offset varies at most along its own axis.
 */
export function rolledForm(pass: KernelPass, axes: readonly number[]): RolledForm {
  // Only logic is simplified, so the nodes of loops pass through like any others.
  const { nodes, stores, folds }: RolledPass = assumeInterior(
    { ...pass, ...pass.rolled! } as KernelPass,
    axes,
  );
  const order: (number | RolledLoop)[] = [];
  let inside = new Set<number>();
  nodes.forEach((node, id) => {
    if (node.op === 'end') {
      const [counter, ...pairs] = node.args;
      const variables = pairs.flatMap((variable, index) =>
        index % 2 === 0
          ? [{ node: variable, first: argsOf(nodes[variable])[1], next: pairs[index + 1] }]
          : [],
      );
      const body = [...inside].filter((member) => member !== counter && nodes[member].op !== 'carried');
      order.push({ counter, count: (nodes[counter] as { count: number }).count, variables, body });
      inside = new Set();
    } else if (node.op === 'counter' || argsOf(node).some((arg) => inside.has(arg))) inside.add(id);
    else order.push(id);
  });
  return { nodes, stores, folds, order };
}
