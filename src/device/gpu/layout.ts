import { stridesInOrder } from '../../codegen/gpu/grid.js';
import { type KernelLayout, UNIFORM_BYTES } from '../../codegen/gpu/layout.js';
import { bindingsOf } from '../../codegen/gpu/sweep.js';
import { uniformsOf } from '../../codegen/gpu/uniforms.js';
import { axisOrder } from '../../plan/axis-order.js';
import { loadsOf } from '../../stencil/field-pass.js';
import { kernelPasses, type Program } from '../../stencil/program.js';
import { sideBox } from '../../stencil/sides.js';
import { HaloclineError } from '../../system/errors.js';
import { formatBytes, formatShape } from '../../system/format.js';
import { remember } from '../../system/memo.js';
import { type Box, boxOf, combinations, grow, intersect, product, shapeOf } from '../../volume/box.js';
import type { FieldType } from '../../volume/field-type.js';
import { dot } from '../../volume/grid.js';
import { roundUp } from '../packing.js';

/** The bytes that an interface stores a cell in. */
export type CellBytes = (type: FieldType) => number;

/**
 * How tiles lie in a GPU's memory.
 *
 * A tile too large for one buffer is cut into *banks*. Each holds a copy of the cells that it reads from its
 * neighbours, so that a dispatch needs only one bank's buffers. A load past a side of the volume is discarded, but
 * must still land in the buffer, so there is room for it too. In a *padded* layout it lands on a zero that nothing writes:
 *
 *     bank 0  ..######++
 *     bank 1        ++######..      # owned    + copied after every sweep    . guard
 */
export interface Layout extends KernelLayout {
  /** Cells that one slot takes in one bank, and the address among them of the first that the bank owns. */
  readonly cells: number;
  readonly lead: number;
  /** The most cells along each axis that a bank owns. */
  readonly bankShape: readonly number[];
  /** The farthest that any pass loads along each axis. */
  readonly reach: readonly number[];
  /** The size of a bank's buffer of uniforms, tables and side arrays. */
  readonly sideBytes: number;
}

export interface Bank {
  readonly owned: Box;
  readonly held: Box;
}

/** Rows start on a cache line if they are a whole number of lines, or have at least `LONG_ROW` cells. */
const LINE_CELLS = 32;
const LONG_ROW = 8 * LINE_CELLS;
/** A gap of a whole line would be much of a short padded row, so it starts on the least that a card fetches. */
const SECTOR_CELLS = 8;

function rowAlignment(cells: number, hasGap: boolean): number {
  if (cells >= LONG_ROW) return LINE_CELLS;
  if (cells % LINE_CELLS > 0) return 1;
  return hasGap ? SECTOR_CELLS : LINE_CELLS;
}

/** Addresses are signed 32-bit numbers. */
const MAX_CELLS = 2 ** 31 - 2 ** 16;

/** Puts arrays one after another in a buffer. Each one's start counts cells of its own type. */
export function poolOf(
  arrays: readonly { type: FieldType; cells: number }[],
  cellBytes: CellBytes,
  bytes = 0,
): { starts: number[]; bytes: number } {
  const starts = arrays.map(({ type, cells }) => {
    const start = Math.ceil(bytes / cellBytes(type));
    bytes = (start + cells) * cellBytes(type);
    return start;
  });
  return { starts, bytes: roundUp(bytes, 4) };
}

const surveys = new WeakMap<Program, { reach: number[]; uniforms: number }>();

/** The tuner asks for the size of many tiles of one program. */
function surveyOf(program: Program) {
  return remember(surveys, program, () => {
    const passes = kernelPasses(program);
    const loads = passes.flatMap(loadsOf);
    return {
      reach: program.shape.map((_, axis) =>
        loads.reduce((far, { offset }) => Math.max(far, Math.abs(offset[axis])), 0),
      ),
      uniforms: Math.max(0, ...passes.map((pass) => uniformsOf(program, pass).length)),
    };
  });
}

function sidesOf(
  program: Program,
  bankShape: readonly number[],
  order: readonly number[],
  cellBytes: CellBytes,
) {
  const tables = program.tables.map(({ type, values }) => ({ type, cells: values.length }));
  const sides = program.sides.map((side) => {
    // A bank that starts at an odd cell reads one more entry of a coarser grid.
    const shape = shapeOf(sideBox(side, boxOf(bankShape))).map(
      (size, axis) => size + Number(side.scales[axis] === 0.5),
    );
    return { type: side.type, cells: product(shape), strides: stridesInOrder(shape, order) };
  });
  const { starts, bytes } = poolOf(
    [...tables, ...sides],
    cellBytes,
    UNIFORM_BYTES * surveyOf(program).uniforms,
  );
  return {
    tables: tables.map(({ type }, index) => ({ type, start: starts[index] })),
    sides: sides.map(({ type, strides }, index) => ({ type, strides, start: starts[tables.length + index] })),
    sideBytes: bytes,
  };
}

/** Planes that lie a multiple of this many cells apart compete for the same cache sets and memory channels. */
const CONFLICTING_PLANE = 4096;

function withSpareRow(shape: readonly number[], order: readonly number[]): readonly number[] {
  const [rows, columns] = order.slice(-2);
  const conflicts =
    order.length > 2 && shape[rows] >= 32 && (shape[rows] * shape[columns]) % CONFLICTING_PLANE === 0;
  return conflicts ? shape.with(rows, shape[rows] + 1) : shape;
}

function layoutOfBanks(
  program: Program,
  capacity: readonly number[],
  bankShape: readonly number[],
  cellBytes: CellBytes,
  padded: boolean,
): Omit<Layout, 'pooled'> & { heldShape: number[] } {
  const order = axisOrder(program.shape);
  const { reach } = surveyOf(program);
  const heldShape = bankShape.map((cells, axis) => Math.min(capacity[axis], cells + 2 * reach[axis]));
  const row = order.at(-1)!;
  // One gap serves both the end of a row and the start of the next.
  const spaced = heldShape.map((cells, axis) => cells + (padded && !program.wraps[axis] ? reach[axis] : 0));
  const line = rowAlignment(heldShape[row], spaced[row] > heldShape[row]);
  const strides = stridesInOrder(withSpareRow(spaced.with(row, roundUp(spaced[row], line)), order), order);
  // Along an axis that wraps, a tile's own halo holds all that it loads.
  const beyond = reach.map((far, axis) =>
    program.wraps[axis] && bankShape[axis] === capacity[axis] ? 0 : far,
  );
  const lead = roundUp(dot(beyond, strides), line);
  const last = bankShape.map((cells, axis) => cells - 1 + beyond[axis]);
  const cells = roundUp(lead + dot(last, strides) + 1, line);
  return {
    order,
    strides,
    padded,
    cells,
    lead,
    bankShape,
    heldShape,
    reach,
    ...sidesOf(program, bankShape, order, cellBytes),
  };
}

/** What a tile of one bank takes, with a twin of each of the buffers `twinned`. */
export function tileBytes(
  program: Program,
  twinned: readonly number[],
  capacity: readonly number[],
  cellBytes: CellBytes,
  padded: boolean,
): number {
  const { cells, sideBytes } = layoutOfBanks(program, capacity, capacity, cellBytes, padded);
  const types = [...program.slots, ...twinned.map((buffer) => program.slots[buffer])];
  return types.reduce((bytes, type) => bytes + cells * cellBytes(type), sideBytes);
}

export function layoutFor(
  program: Program,
  capacity: readonly number[],
  limits: { readonly bindings: number; readonly bufferBytes: number },
  cellBytes: CellBytes,
  padded = false,
): Layout {
  const pooled = kernelPasses(program).some((pass) => bindingsOf(program, pass) > limits.bindings);
  const fits = ({ cells, sideBytes }: Pick<Layout, 'cells' | 'sideBytes'>): boolean => {
    const slots = program.slots.map((type) => ({ type, cells }));
    const pools = [sideBytes, pooled ? poolOf(slots, cellBytes).bytes : 0];
    const sizes = [...pools, ...slots.map(({ type }) => cells * cellBytes(type))];
    return Math.max(cells, ...pools) <= MAX_CELLS && sizes.every((bytes) => bytes <= limits.bufferBytes);
  };

  const counts = capacity.map(() => 1);
  for (;;) {
    const bankShape = capacity.map((cells, axis) => Math.ceil(cells / counts[axis]));
    const { heldShape, ...layout } = layoutOfBanks(program, capacity, bankShape, cellBytes, padded);
    if (fits(layout)) return { ...layout, pooled };

    // Outer axes have faces that are quick to copy, so they are cut for as long as banks stay thick.
    const axis =
      layout.order.find((axis) => bankShape[axis] > 32 * layout.reach[axis] + 1) ??
      bankShape.indexOf(Math.max(...bankShape));
    if (bankShape[axis] === 1) {
      throw new HaloclineError(
        `One cell of this stencil reads ${formatShape(heldShape)} cells, which do not fit in this GPU's largest buffer ` +
          `of ${formatBytes(limits.bufferBytes)}. Shorten its reach, or run it on 'cpu'.`,
      );
    }
    counts[axis]++;
  }
}

/** Cuts a tile's storage into banks. */
export function banksOf(storage: Box, { bankShape, reach }: Layout): Bank[] {
  const starts = shapeOf(storage).map((cells, axis) =>
    Array.from(
      { length: Math.ceil(cells / bankShape[axis]) },
      (_, index) => storage.low[axis] + index * bankShape[axis],
    ),
  );
  return combinations(starts).map((low) => {
    const owned = intersect(storage, { low, high: low.map((start, axis) => start + bankShape[axis]) });
    return { owned, held: intersect(storage, grow(owned, reach)) };
  });
}
