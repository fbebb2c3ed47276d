import { remember } from '../system/memo.js';
import type { Box } from '../volume/box.js';
import { keyOf, liveNodes, type Node } from './graph.js';
import { type KernelPass, movedFold, rootsOf } from './program.js';

/** The cells at which every `within` of the pass is true, so that no boundary rule applies. It may be empty. */
export function interiorOf(pass: KernelPass, shape: readonly number[]): Box {
  const low = shape.map(() => 0);
  const high = [...shape];
  for (const node of pass.nodes) {
    if (node.op !== 'within') continue;
    low[node.axis] = Math.max(low[node.axis], node.low);
    high[node.axis] = Math.min(high[node.axis], node.high);
  }
  return { low, high };
}

/**
 * The pass for cells known to be in the interior along `axes`, without the boundary rules of those axes.
 * Only logic is simplified, never arithmetic, so each cell gets the same bits from either form.
 */
export function assumeInterior(pass: KernelPass, axes: readonly number[]): KernelPass {
  const nodes: Node[] = [];
  const known = new Map<string, number>();
  const add = (node: Node): number => remember(known, keyOf(node), () => nodes.push(node) - 1);
  const truth = (value: boolean): number => add({ op: 'const', type: 'bool', value: Number(value) });
  const [no, yes] = [truth(false), truth(true)];

  const moved: number[] = [];
  const simplify = (node: Node): number => {
    if (node.op === 'within' && axes.includes(node.axis)) return yes;
    if (!('args' in node)) return add(node);
    const args = node.args.map((arg) => moved[arg]);
    const [a, b, c] = args;
    if (node.op === 'select' && (a === yes || b === c)) return b;
    if (node.op === 'select' && a === no) return c;
    if (node.op === 'not' && (a === yes || a === no)) return truth(a === no);
    if (node.op === 'and' || node.op === 'or') {
      const [neutral, decisive] = node.op === 'and' ? [yes, no] : [no, yes];
      if (a === decisive || b === decisive) return decisive;
      if (a === neutral || b === neutral) return a === neutral ? b : a;
    }
    return add({ ...node, args });
  };
  for (const node of pass.nodes) moved.push(simplify(node));
  return withoutDeadNodes(renumber(pass, nodes, moved));
}

/** The pass for memory in which a load past a side gives zero, without the tests that would then choose that zero. */
export function assumeZerosOutside(pass: KernelPass, shape: readonly number[]): KernelPass {
  if (pass.rolled) return pass;
  const failsOnlyOutside = (test: Node, offset: readonly number[]): boolean =>
    test.op === 'and'
      ? test.args.every((arg) => failsOnlyOutside(pass.nodes[arg], offset))
      : test.op === 'within' &&
        test.low <= Math.max(0, -offset[test.axis]) &&
        test.high >= shape[test.axis] - Math.max(0, offset[test.axis]);

  const moved: number[] = [];
  const nodes = pass.nodes.map((node, id) => {
    moved[id] = id;
    if (!('args' in node)) return node;
    const args = node.args.map((arg) => moved[arg]);
    const [test, inside, outside] = args.map((arg) => pass.nodes[arg]);
    const choosesZero = node.op === 'select' && outside.op === 'const' && Object.is(outside.value, 0);
    if (choosesZero && inside.op === 'load' && failsOnlyOutside(test, inside.offset)) moved[id] = args[1];
    return { ...node, args };
  });
  return withoutDeadNodes(renumber(pass, nodes, moved));
}

function renumber(pass: KernelPass, nodes: readonly Node[], moved: readonly number[]): KernelPass {
  return {
    ...pass,
    ...(pass.rolled && { rolled: undefined }),
    nodes,
    stores: pass.stores.map((store) => ({ ...store, node: moved[store.node] })),
    folds: pass.folds.map((fold) => movedFold(fold, moved)),
  };
}

/** The pass with only some of its nodes, in the order given. */
export function reordered(pass: KernelPass, order: readonly number[]): KernelPass {
  const moved: number[] = [];
  order.forEach((id, index) => (moved[id] = index));
  const nodes = order
    .map((id) => pass.nodes[id])
    .map((node) => ('args' in node ? { ...node, args: node.args.map((arg) => moved[arg]) } : node));
  return renumber(pass, nodes, moved);
}

export function withoutDeadNodes(pass: KernelPass): KernelPass {
  const live = liveNodes(pass.nodes, rootsOf(pass));
  return live.length === pass.nodes.length ? pass : reordered(pass, live);
}
