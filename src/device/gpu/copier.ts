import { COPY_LANES, type Copy, copyKernel } from '../../codegen/gpu/copy.js';
import type { Program } from '../../stencil/program.js';
import { type Box, cellsIn, isEmpty, shapeOf, slabs } from '../../volume/box.js';
import { bytesPerCell, type FieldType } from '../../volume/field-type.js';
import { dot } from '../../volume/grid.js';
import type { Dispatcher, Driver } from './driver.js';

/** Cells in a buffer: the one at `index` is number `origin + dot(index, strides)`. */
export interface Cells<B> {
  readonly buffer: B;
  readonly origin: number;
  readonly strides: readonly number[];
  /** Whether they are packed bytes, which an interface may store in a word each. */
  readonly narrow?: boolean;
}

const WORK_PER_CELL = 16;

const keyOf = ({ kind, cellBytes }: Copy): string => `${kind} ${cellBytes}`;

/** Copies boxes of cells on the device. */
export class Copier<B> {
  private constructor(
    private readonly driver: Driver<B>,
    private readonly kernels: ReadonlyMap<string, Dispatcher<B>>,
  ) {}

  static async create<B>(driver: Driver<B>, { shape, slots, sides }: Program): Promise<Copier<B>> {
    const copies = [...slots, ...sides.map(({ type }) => type)].flatMap((type) => {
      const cellBytes = driver.cellBytes(type) as Copy['cellBytes'];
      const conversions = cellBytes > bytesPerCell(type) ? (['narrow', 'widen'] as const) : [];
      return (['between', 'within', ...conversions] as const).map((kind) => ({ kind, cellBytes }));
    });
    const distinct = new Map(copies.map((copy) => [keyOf(copy), copy]));
    const kernels = [...distinct].map(
      async ([key, copy]) => [key, await driver.compile(copyKernel(copy, shape.length))] as const,
    );
    return new Copier(driver, new Map(await Promise.all(kernels)));
  }

  copy(type: FieldType, from: Cells<B>, to: Cells<B>, box: Box): void {
    if (isEmpty(box)) return;
    const { limits } = this.driver;
    const cellBytes = this.driver.cellBytes(type) as Copy['cellBytes'];
    const conversion = cellBytes > 1 && (to.narrow ? 'narrow' : from.narrow && 'widen');
    const kind = from.buffer === to.buffer ? 'within' : conversion || 'between';
    const dispatch = this.kernels.get(keyOf({ kind, cellBytes }))!;
    for (const slab of slabs(box, Math.min(limits.groups * COPY_LANES, limits.work / WORK_PER_CELL))) {
      const count = cellsIn(slab);
      const ends = [from, to].flatMap(({ origin, strides }) => [origin + dot(slab.low, strides), ...strides]);
      dispatch({
        buffers: kind === 'within' ? [from.buffer] : [from.buffer, to.buffer],
        job: [count, ...shapeOf(slab), ...ends],
        groups: [Math.ceil(count / COPY_LANES)],
        work: count * WORK_PER_CELL,
      });
    }
  }
}
