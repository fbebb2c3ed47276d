/** Dear values that all cells of a sweep share, such as `Math.sin(at.step * w)`, are computed once by a kernel before it. */
import { argsOf } from '../../stencil/graph.js';
import { withoutDeadNodes } from '../../stencil/interior.js';
import { type KernelPass, type Program, rootsOf } from '../../stencil/program.js';
import { variationOf } from '../../stencil/variation.js';
import { product } from '../../volume/box.js';
import { literal } from '../build.js';
import { DispatchBox } from './grid.js';
import { Inputs } from './inputs.js';
import { type KernelLayout, sidePool, storePooled, uniformAddress } from './layout.js';
import type { SweepKernel } from './sweep.js';
import { declareValues, formOf } from './values.js';
import { SLOW_OPERATIONS } from './work.js';

/** With fewer cells, another dispatch costs more than it saves. */
const LEAST_CELLS = 2 ** 12;

/** The last nodes of a pass that are the same in all cells and have a slow operation behind them. */
export function uniformsOf(program: Program, pass: KernelPass): number[] {
  if (pass.rolled || product(program.shape) < LEAST_CELLS) return [];
  const variation = variationOf(pass.nodes, program);
  const isDear: boolean[] = [];
  for (const node of pass.nodes)
    isDear.push(SLOW_OPERATIONS.has(node.op) || argsOf(node).some((arg) => isDear[arg]));

  const needed = new Set(rootsOf(pass));
  const uniforms: number[] = [];
  for (const [id, node] of [...pass.nodes.entries()].reverse()) {
    if (!needed.has(id)) continue;
    if (variation[id] === 0 && isDear[id] && node.type !== 'bool') uniforms.push(id);
    else for (const arg of argsOf(node)) needed.add(arg);
  }
  return uniforms;
}

/** The pass with each uniform as a parameter numbered past the program's own. */
export function readingUniforms(program: Program, pass: KernelPass, uniforms: readonly number[]): KernelPass {
  if (uniforms.length === 0) return pass;
  const nodes = pass.nodes.map((node, id) =>
    node.type !== 'bool' && uniforms.includes(id)
      ? { op: 'param' as const, type: node.type, param: program.params.length + uniforms.indexOf(id) }
      : node,
  );
  return withoutDeadNodes({ ...pass, nodes });
}

/** One invocation leaves the uniforms beside the side arrays. Its job is the box's words and the inputs'. */
export function uniformKernel(
  program: Program,
  pass: KernelPass,
  uniforms: readonly number[],
  layout: KernelLayout,
): SweepKernel {
  const own = withoutDeadNodes({
    ...pass,
    stores: uniforms.map((node, slot) => ({ slot, node })),
    folds: [],
  });
  const box = new DispatchBox(layout.order);
  const inputs = new Inputs(program, layout, [own]);
  const around = { box, step: box.step, cell: [], precision: pass.precision };
  const { values, statements } = declareValues(formOf(own), (leaf, args) => inputs.read(leaf, args, around));
  const stores = own.stores.map(({ slot, node }) =>
    storePooled(sidePool, literal('i32', uniformAddress(slot, values[node].type)), values[node]),
  );
  return {
    name: 'shareValues',
    job: [...box.job, ...inputs.job],
    bindings: [{ array: sidePool, writes: true }],
    workgroupArrays: [],
    workgroup: [1],
    body: [...statements, ...stores],
    slots: [],
    inputs,
  };
}
