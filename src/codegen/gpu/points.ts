import type { FieldType } from '../../volume/field-type.js';
import * as build from '../build.js';
import {
  add,
  assign,
  convert,
  declare,
  element,
  ge,
  lt,
  mul,
  or,
  returning,
  variable,
  when,
} from '../build.js';
import { type GpuKernel, int, invocationAmong, jobWord, perAxis } from './kernel.js';

export const POINT_LANES = 64;

export type PointKind = 'inject' | 'record';

/** The type in which a field's amounts and records travel. */
export const rowTypeOf = (type: FieldType): Exclude<FieldType, 'u8'> => (type === 'u8' ? 'i32' : type);

/**
 * Visits those of `count` points of one field that lie in a box. A point's entry in the table is its index on each
 * axis, its address, and its column in a step's row of amounts or records.
 */
export function pointKernel(kind: PointKind, type: FieldType, axisCount: number): GpuKernel {
  const axes = [...Array(axisCount).keys()];
  const injects = kind === 'inject';
  const [first, count, start, row] = ['first', 'count', 'start', 'row'].map(jobWord);
  const [low, high] = ['low', 'high'].map((name) => perAxis(jobWord, name, axes));
  const [table, cells] = [variable('i32*', 'table'), variable(`${type}*`, 'cells')];
  const rows = variable(`${rowTypeOf(type)}*`, 'rows');
  const [point, entry] = [int('point'), int('entry')];
  const word = (index: number) => element(table, add(entry, index));
  const cell = element(cells, add(start, word(axisCount)));
  const value = element(rows, add(row, word(axisCount + 1)));
  return {
    name: kind,
    job: [first, count, start, row, ...low, ...high],
    bindings: [
      { array: table, writes: false },
      { array: cells, writes: injects },
      { array: rows, writes: !injects },
    ],
    workgroupArrays: [],
    workgroup: [POINT_LANES],
    body: [
      declare(point, invocationAmong(POINT_LANES)),
      when(ge(point, count), [returning()]),
      declare(entry, mul(add(first, point), axisCount + 2)),
      when(or(...axes.flatMap((axis) => [lt(word(axis), low[axis]), ge(word(axis), high[axis])])), [
        returning(),
      ]),
      injects ? build.increase(cell, value) : assign(value, convert(value.type, cell)),
    ],
  };
}
