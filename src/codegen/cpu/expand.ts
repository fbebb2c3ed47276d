import { isOperation, type OperationNode } from '../../stencil/graph.js';
import { type KernelPass, movedFold, type RolledPass } from '../../stencil/program.js';
import { VectorGraph, type VectorNode } from '../maths/vector-graph.js';
import { exp, log, powerOfConstant } from '../maths/vector.js';

/** What is done for one vector of cells. Integer `div` and `rem` never see a divisor of 0 or -1 here. */
export interface VectorBody extends Pick<KernelPass, 'folds'> {
  readonly nodes: readonly VectorNode[];
  readonly stores: readonly VectorStore[];
}

export interface VectorStore {
  readonly slot: number;
  readonly node: number;
  readonly offset: readonly number[];
  /** The node that it follows. Storing a finished layer at once frees its registers. */
  readonly after: number;
}

/** JavaScript's `x | 0`. Hardware saturates instead, so take off the multiple of 2^32 first. */
function toInt(graph: VectorGraph, x: number): number {
  const { apply } = graph;
  const whole = apply('trunc', x);
  const laps = apply('nearest', apply('mul', whole, graph.real(2 ** -32)));
  const rest = apply('sub', whole, apply('mul', laps, graph.real(2 ** 32)));
  const unfit = apply('select', apply('eq', rest, rest), graph.real(-(2 ** 31)), graph.real(0));
  return apply('convert', apply('select', apply('lt', rest, graph.real(2 ** 31)), rest, unfit));
}

/** Hardware traps on 0 and can on -1, even in a lane whose result is discarded. */
function divide(graph: VectorGraph, op: 'div' | 'rem', a: number, b: number): number {
  const { apply } = graph;
  if (![undefined, 0, -1].includes(graph.constant(b))) return apply(op, a, b);
  const awkward = apply('or', apply('eq', b, graph.int(0)), apply('eq', b, graph.int(-1)));
  const result = apply(op, a, apply('select', awkward, graph.int(1), b));
  return op === 'rem' ? result : apply('select', awkward, apply('mul', a, b), result);
}

/** Against an ordinary constant, one comparison gives Math's result for NaN and for both zeros. */
function bound(graph: VectorGraph, op: 'min' | 'max', args: readonly number[]): number | undefined {
  const { apply } = graph;
  const [x, limit] = graph.constant(args[0]) === undefined ? args : args.toReversed();
  const value = graph.constant(limit);
  if (value === undefined || Number.isNaN(value) || Object.is(value, -0)) return undefined;
  return apply('select', op === 'min' ? apply('lt', limit, x) : apply('le', x, limit), limit, x);
}

function expandNode(graph: VectorGraph, { op, type, args }: OperationNode): number {
  const [a, b] = args;
  if (op === 'toInt') return toInt(graph, a);
  if (type === 'int' && (op === 'div' || op === 'rem')) return divide(graph, op, a, b);
  let expanded: number | undefined;
  if (type === 'real' && (op === 'min' || op === 'max')) expanded = bound(graph, op, args);
  if (graph.precision === 'f32') {
    if (op === 'exp') expanded = exp(graph, a);
    if (op === 'log') expanded = log(graph, a);
    if (op === 'pow') expanded = powerOfConstant(graph, a, b);
  }
  return expanded ?? graph.add({ op, type, args });
}

/** Rewrites what has no vector instruction, once for both CPU devices so that they agree. */
export function expand(pass: RolledPass, precision: KernelPass['precision'], axes: number): VectorBody {
  const graph = new VectorGraph(precision);
  const moved: number[] = [];
  for (const source of pass.nodes) {
    const node = 'args' in source ? { ...source, args: source.args.map((arg) => moved[arg]) } : source;
    moved.push(isOperation(node) ? expandNode(graph, node) : graph.add(node));
  }
  return {
    nodes: graph.nodes,
    stores: pass.stores.map((store) => ({
      ...store,
      node: moved[store.node],
      offset: Array<number>(axes).fill(0),
      after: graph.nodes.length - 1,
    })),
    folds: pass.folds.map((fold) => movedFold(fold, moved)),
  };
}
