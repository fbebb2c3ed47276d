/** Sources and receivers. A tile's points are sorted as its cells are, so a block finds its own by bisection. */
import {
  add,
  and,
  assign,
  convert,
  countUp,
  declare,
  declareMutable,
  element,
  eq,
  ge,
  increase,
  lt,
  mul,
  or,
  shr,
  variable,
  when,
} from '../build.js';
import type { Expression, Procedure, Statement } from '../form.js';
import { bufferOf, cellOf, highOf, lowOf, type ModuleContext, passParams, strip } from './context.js';
import { pointList, stripWord } from './header.js';
import { advance, header, stored } from './intrinsics.js';

const [cells, values] = [variable('i32*', 'cells'), variable('f64*', 'values')];
const [count, point, above, middle] = ['count', 'point', 'above', 'middle'].map((name) =>
  variable('i32', name),
);

/** `inject` adds a value to each point's cell in the box, and `record` takes one from it. */
export function pointProcedure(module: ModuleContext, kind: 'inject' | 'record', name: string): Procedure {
  const { program, layout, offsets, offsetType } = module;
  const { order } = layout;
  const wordOf = (index: Expression, word: number): Expression =>
    element(cells, add(mul(index, order.length + 1), word));

  const visit = (field: number): Statement => {
    const terms = order.map((axis) => mul(convert(offsetType, wordOf(point, axis)), layout.strides[axis]));
    const cell = element(bufferOf(module, field), add(terms[0], ...terms.slice(1)));
    const value = element(values, point);
    return kind === 'inject'
      ? increase(cell, convert(cell.type, value))
      : assign(value, convert('f64', cell));
  };
  const fields = new Set((kind === 'inject' ? program.injected : program.recorded).map(({ field }) => field));
  const visits = [...fields].map((field) => when(eq(wordOf(point, order.length), field), [visit(field)]));

  // Each layer along the outermost axis is searched along the next, and the remaining axes are tested.
  const outer = order.length > 1 ? order[0] : undefined;
  const [searched, ...tested] = order.filter((axis) => axis !== outer);
  const comesBefore = (index: Expression, limit: Expression): Expression => {
    const isBelow = lt(wordOf(index, searched), limit);
    if (outer === undefined) return isBelow;
    return or(lt(wordOf(index, outer), cellOf(outer)), and(eq(wordOf(index, outer), cellOf(outer)), isBelow));
  };
  const skipTo = (found: Expression, limit: Expression): Statement[] => [
    assign(above, count),
    {
      kind: 'loop',
      condition: lt(found, above),
      body: [
        declare(middle, shr(add(found, above), 1)),
        when(comesBefore(middle, limit), [assign(found, add(middle, 1))], [assign(above, middle)]),
      ],
    },
  ];
  const isInBox = tested.flatMap((axis) => [
    ge(wordOf(point, axis), lowOf(axis)),
    lt(wordOf(point, axis), highOf(axis)),
  ]);
  const layer: Statement[] = [
    ...skipTo(point, lowOf(searched)),
    // The list ends in a cell that comes after all others.
    {
      kind: 'loop',
      condition: comesBefore(point, highOf(searched)),
      advance: increase(point, 1),
      body: [when(and(...isInBox), visits)],
    },
  ];
  return {
    name,
    params: passParams(module),
    result: 'void',
    body: [
      declare(cells, stored('i32*', header, offsets[kind] + pointList.cells)),
      declare(count, stored('i32', header, offsets[kind] + pointList.count)),
      declare(
        values,
        advance(
          stored('f64*', header, offsets[kind] + pointList.values),
          mul(element(strip, stripWord.pointRow), count),
        ),
      ),
      declareMutable(point, 0),
      declareMutable(above, 0),
      ...(outer === undefined
        ? layer
        : [countUp(cellOf(outer), { start: lowOf(outer), end: highOf(outer) }, layer)]),
    ],
  };
}
