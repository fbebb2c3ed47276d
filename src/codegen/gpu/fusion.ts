import { type Access, accessesOf } from '../../halo/reach.js';
import { bindPasses, type BoundPass } from '../../halo/rounds.js';
import { loadsOf } from '../../stencil/field-pass.js';
import type { KernelPass, Program } from '../../stencil/program.js';
import { type Box, grow, boxOf, product, shapeOf } from '../../volume/box.js';
import { bytesPerCell } from '../../volume/field-type.js';

export interface FusedPass extends BoundPass {
  readonly kernel: KernelPass;
  /** How far past a workgroup's patch this pass computes, for the sake of the later ones. */
  readonly margin: readonly number[];
}

/** Several steps as one dispatch. Buffers are numbered by the slots that have them at its start. */
export interface Fusion {
  readonly passes: readonly FusedPass[];
  /** Buffers that some pass stores into. They pass through workgroup memory. */
  readonly written: readonly number[];
  readonly onlyRead: readonly number[];
  /** Written buffers whose contents no pass reads before storing over them, and those that end as spares. */
  readonly unreadAtStart: readonly number[];
  readonly spareAtEnd: readonly number[];
  /** How far past the patch the first pass reads. */
  readonly margin: readonly number[];
}

/** A load past its slot's radius is discarded at every cell. It moves to the cell itself, to stay inside the margin. */
function loadingWithin(pass: KernelPass, radius: Access['radius']): KernelPass {
  const nodes = pass.nodes.map((node) =>
    node.op === 'load' && node.offset.some((by, axis) => Math.abs(by) > (radius.get(node.field)?.[axis] ?? 0))
      ? { ...node, offset: node.offset.map(() => 0) }
      : node,
  );
  return { ...pass, nodes };
}

/** There is none for a solver, or for steps that do nothing, or that have sources, receivers or loops. */
export function fusionOf(program: Program, steps: number): Fusion | undefined {
  const { passes, renames } = bindPasses(program, { kind: 'steps', steps, end: 'nothing' });
  const kernels = passes.map(({ pass }) => program.passes[pass]);
  if (
    steps < 2 ||
    program.solver ||
    !kernels.every(
      (pass): pass is KernelPass => pass.kind === 'kernel' && pass.folds.length === 0 && !pass.rolled,
    )
  )
    return undefined;

  const stored = passes.map(({ slots }, index) => kernels[index].stores.map(({ slot }) => slots[slot]));
  const loaded = passes.map(({ slots }, index) => loadsOf(kernels[index]).map(({ field }) => slots[field]));
  const written = [...new Set(stored.flat())];
  if (written.length === 0) return undefined;

  let margin = program.shape.map(() => 0);
  const fused: FusedPass[] = [];
  for (const [index, bound] of [...passes.entries()].reverse()) {
    const { radius } = accessesOf(program)[bound.pass];
    fused.unshift({ ...bound, kernel: loadingWithin(kernels[index], radius), margin });
    const radii = [...radius].filter(([slot]) => written.includes(bound.slots[slot])).map(([, far]) => far);
    margin = margin.map((cells, axis) => cells + Math.max(0, ...radii.map((far) => far[axis])));
  }
  const readFirst = (buffer: number) =>
    loaded
      .slice(0, stored.findIndex((buffers) => buffers.includes(buffer)) + 1)
      .some((buffers) => buffers.includes(buffer));
  return {
    passes: fused,
    written,
    onlyRead: [...new Set(loaded.flat())].filter((buffer) => !written.includes(buffer)),
    unreadAtStart: written.filter((buffer) => !readFirst(buffer)),
    spareAtEnd: written.filter((buffer) => renames.indexOf(buffer) >= program.fields.length),
    margin,
  };
}

/** The cells that a workgroup holds, counted from its patch's corner. */
export function heldCells(patch: readonly number[], margin: readonly number[]): Box {
  return grow(boxOf(patch), margin);
}

/** The most that either interface takes: WebGPU has no cell under 4 bytes, and counts each array in units of 16. */
export function workgroupBytes(
  { slots }: Program,
  { written, margin }: Fusion,
  patch: readonly number[],
): number {
  const cells = product(shapeOf(heldCells(patch, margin)));
  const arrayBytes = (buffer: number) =>
    16 * Math.ceil((cells * Math.max(4, bytesPerCell(slots[buffer]))) / 16);
  return written.reduce((sum, buffer) => sum + arrayBytes(buffer), 0);
}
