import * as build from '../build.js';
import { add, and, assign, convert, declare, element, mul, shr, variable } from '../build.js';
import type { Expression, Statement } from '../form.js';
import { type GpuKernel, int, invocationAmong, jobWord, perAxis } from './kernel.js';

export const COPY_LANES = 128;

/** The type that moves a cell's bits untouched. */
const carriers = { 1: 'u8', 4: 'u32', 8: 'u32x2' } as const;

/**
 * `between` copies between two buffers and `within` inside one. Where a stored u8 cell takes a word, `narrow` packs
 * such cells into a buffer of zeros as bytes, and `widen` unpacks them.
 */
export interface Copy {
  readonly kind: 'between' | 'within' | 'narrow' | 'widen';
  readonly cellBytes: keyof typeof carriers;
}

function copyCell({ kind }: Copy, source: Expression, destination: Expression): Statement {
  const [at, to] = [int('at'), int('to')];
  const shiftOf = (byte: Expression) => mul(and(byte, 3), 8);
  if (kind === 'narrow') {
    const bits = build.shl(element(source, at), shiftOf(to));
    return build.effect(build.operation('atomicOr', 'u32', element(destination, shr(to, 2)), bits));
  }
  return assign(
    element(destination, to),
    kind === 'widen' ? and(shr(element(source, shr(at, 2)), shiftOf(at)), 255) : element(source, at),
  );
}

/** Copies a box, a cell to each invocation. Each side's job words are its first cell's address and its strides. */
export function copyKernel(copy: Copy, axisCount: number): GpuKernel {
  const { kind, cellBytes } = copy;
  const axes = [...Array(axisCount).keys()];
  const [count, size, cell] = [jobWord('count'), perAxis(jobWord, 'size', axes), perAxis(int, 'x', axes)];
  const sides = ['at', 'to'].map((name) => ({
    name,
    first: jobWord(name),
    strides: perAxis(jobWord, `${name}Stride`, axes),
  }));
  const [cells, copies] = ['cells', 'copies'].map((name) => variable(`${carriers[cellBytes]}*`, name));
  const rest = int('rest');
  const peel = (axis: number): Statement[] => {
    const rows = int(`rows${axis}`);
    return [
      declare(rows, convert('i32', build.div(convert('u32', rest), convert('u32', size[axis])))),
      declare(cell[axis], build.sub(rest, mul(rows, size[axis]))),
      assign(rest, rows),
    ];
  };
  return {
    name: 'copyBox',
    job: [count, ...size, ...sides.flatMap(({ first, strides }) => [first, ...strides])],
    bindings: [
      { array: cells, writes: kind === 'within' },
      ...(kind === 'within' ? [] : [{ array: copies, writes: true, atomic: kind === 'narrow' }]),
    ],
    workgroupArrays: [],
    workgroup: [COPY_LANES],
    body: [
      build.declareMutable(rest, invocationAmong(COPY_LANES)),
      build.when(build.ge(rest, count), [build.returning()]),
      ...axes.slice(1).reverse().flatMap(peel),
      declare(cell[0], rest),
      ...sides.map(({ name, first, strides }) =>
        declare(int(name), add(first, ...cell.map((index, axis) => mul(index, strides[axis])))),
      ),
      copyCell(copy, cells, kind === 'within' ? cells : copies),
    ],
  };
}
