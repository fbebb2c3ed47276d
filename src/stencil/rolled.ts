/** A pass with loops, laid out for printing. */
import { argsOf, type RolledNode } from './graph.js';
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
  const loops = loopsOf(nodes);
  nodes.forEach((node, id) => {
    if (node.op !== 'end') return void (loops[id] === undefined && order.push(id));
    const [counter, ...pairs] = node.args;
    const variables = pairs.flatMap((variable, index) =>
      index % 2 === 0 ? [{ node: variable, first: argsOf(nodes[variable])[1], next: pairs[index + 1] }] : [],
    );
    const body = [...nodes.keys()].filter(
      (member) => loops[member] === counter && member !== counter && nodes[member].op !== 'carried',
    );
    order.push({ counter, count: (nodes[counter] as { count: number }).count, variables, body });
  });
  return { nodes, stores, folds, order };
}

/** For each node that is inside a loop, that loop's counter. */
export function loopsOf(nodes: readonly RolledNode[]): (number | undefined)[] {
  const loops: (number | undefined)[] = [];
  nodes.forEach((node, id) => {
    const args = node.op === 'end' || node.op === 'result' ? [] : argsOf(node);
    loops.push(node.op === 'counter' ? id : args.map((arg) => loops[arg]).find((loop) => loop !== undefined));
  });
  return loops;
}
