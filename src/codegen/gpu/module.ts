/** What the printers of both GPU languages need to know of a kernel. */
import {
  type Expression,
  type Literal,
  type Procedure,
  type Statement,
  type Variable,
  walk,
} from '../form.js';
import { libraryFor } from '../maths/library.js';

export interface Needs {
  readonly procedures: Procedure[];
  readonly constantArrays: Required<Variable>[];
  readonly operations: ReadonlySet<string>;
}

/** Everything that `body` uses, itself or through the library. */
export function needsOf(body: readonly Statement[], roundsDivision: boolean): Needs {
  const procedures = libraryFor(body, roundsDivision);
  const constantArrays = new Set<Required<Variable>>();
  const operations = new Set<string>();
  walk([...body, ...procedures.flatMap((procedure) => procedure.body)], (code) => {
    if (code.kind === 'variable' && code.values) constantArrays.add(code as Required<Variable>);
    if (code.kind === 'operation') operations.add(code.op);
  });
  return { procedures, constantArrays: [...constantArrays], operations };
}

/** The letter of the component or dimension that a literal names. */
export const letterOf = (index: Expression): string => 'xyzw'[(index as Literal).value];

export const fieldOf = (word: Variable): string => word.name.slice('job.'.length);

export const printUnsigned = (value: number): string =>
  `${value > 0xffff ? `0x${value.toString(16)}` : value}u`;

/** The fewest digits that give this f32, if any do without passing the largest one. */
export function shortestDigits(value: number): string | undefined {
  const short = [6, 7, 8, 9]
    .map((digits) => Number(value.toPrecision(digits)))
    .find((near) => Math.fround(near) === value && Math.abs(near) < 3.4e38);
  return short === undefined
    ? undefined
    : `${Number.isInteger(short) && Math.abs(short) < 1e21 ? short.toFixed(1) : short}f`;
}

export const printBits = (value: number): string =>
  `0x${new Uint32Array(Float32Array.of(value).buffer)[0].toString(16)}u`;
