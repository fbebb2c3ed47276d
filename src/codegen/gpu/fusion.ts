import { accessesOf } from '../../halo/reach.js';
import { type Turn, turnsOf } from '../../halo/rounds.js';
import { loadsOf } from '../../stencil/kernel.js';
import type { KernelPass, Program } from '../../stencil/program.js';
import { type Box, grow, boxOf, product, shapeOf } from '../../volume/box.js';
import { bytesPerCell } from '../../volume/field-type.js';

export interface FusedTurn extends Turn {
  readonly kernel: KernelPass;
  /** How far past a workgroup's patch this turn computes, for the sake of the later ones. */
  readonly margin: readonly number[];
}

/** Several steps as one dispatch. Buffers are numbered by the slots that have them at its start. */
export interface Fusion {
  readonly turns: readonly FusedTurn[];
  /** Buffers that some turn stores into. They pass through workgroup memory. */
  readonly written: readonly number[];
  readonly onlyRead: readonly number[];
  /** Written buffers whose contents no turn reads before storing over them, and those that end as spares. */
  readonly unreadAtStart: readonly number[];
  readonly spareAtEnd: readonly number[];
  /** How far past the patch the first turn reads. */
  readonly margin: readonly number[];
}

/** There is none for steps that do nothing, or that have sources or receivers. */
export function fusionOf(program: Program, steps: number): Fusion | undefined {
  const { turns, renames } = turnsOf(program, { kind: 'steps', steps, end: 'nothing' });
  const kernels = turns.map(({ pass }) => program.passes[pass]);
  if (
    steps < 2 ||
    !kernels.every((pass): pass is KernelPass => pass.kind === 'kernel' && pass.folds.length === 0)
  )
    return undefined;

  const stored = turns.map(({ slots }, turn) => kernels[turn].stores.map(({ slot }) => slots[slot]));
  const loaded = turns.map(({ slots }, turn) => loadsOf(kernels[turn]).map(({ field }) => slots[field]));
  const written = [...new Set(stored.flat())];
  if (written.length === 0) return undefined;

  let margin = program.shape.map(() => 0);
  const fused: FusedTurn[] = [];
  for (const [index, turn] of [...turns.entries()].reverse()) {
    fused.unshift({ ...turn, kernel: kernels[index], margin });
    const radii = [...accessesOf(program)[turn.pass].radius]
      .filter(([slot]) => written.includes(turn.slots[slot]))
      .map(([, radius]) => radius);
    margin = margin.map((cells, axis) => cells + Math.max(0, ...radii.map((radius) => radius[axis])));
  }
  const readFirst = (buffer: number) =>
    loaded
      .slice(0, stored.findIndex((buffers) => buffers.includes(buffer)) + 1)
      .some((buffers) => buffers.includes(buffer));
  return {
    turns: fused,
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
