import { argsOf, type Node } from '../../stencil/graph.js';
import type { KernelPass, Program } from '../../stencil/program.js';

/** Bits in a lane. Lanes of 8 are unsigned, and the others signed. */
export type LaneBits = 8 | 16 | 32 | 64;

type Range = readonly [least: number, most: number];

const BYTE: Range = [0, 255];
const SHORT: Range = [-32768, 32767];
const ANY: Range = [-(2 ** 31), 2 ** 31 - 1];

const spanOf = (...values: number[]): Range => [Math.min(...values), Math.max(...values)];
const fits = (range: Range, limits: Range): boolean => range[0] >= limits[0] && range[1] <= limits[1];

/** The values that a node of a byte-only pass can take, or `undefined` if narrow lanes cannot do its work. */
function rangeOf(node: Node, [a, b, c]: readonly Range[], limits: Range): Range | undefined {
  const isShort = limits === SHORT;
  const shift = isShort && b && b[0] === b[1] && fits(b, [0, 15]) ? b[0] : undefined;
  // Most operations get their low bits right from low bits alone. The others need whole values.
  const exact = (): boolean => fits(a, limits) && fits(b, limits);
  switch (node.op) {
    case 'const':
      return [node.value, node.value];
    case 'load':
      return BYTE;
    case 'within':
      return [0, 1];
    case 'add':
      return [a[0] + b[0], a[1] + b[1]];
    case 'sub':
      return [a[0] - b[1], a[1] - b[0]];
    case 'neg':
      return [-a[1], -a[0]];
    case 'not':
      return node.type === 'bool' ? a : [~a[1], ~a[0]];
    case 'and':
      return a[0] < 0 && b[0] < 0
        ? ANY
        : [0, Math.min(...[a, b].filter(([least]) => least >= 0).map(([, most]) => most))];
    case 'or':
    case 'xor':
      return a[0] < 0 || b[0] < 0 ? ANY : [0, 2 ** (32 - Math.clz32(a[1] | b[1])) - 1];
    case 'select':
      return spanOf(...b, ...c);
    case 'lt':
    case 'le':
    case 'eq':
      return exact() ? [0, 1] : undefined;
    case 'min':
    case 'max':
      return exact() ? [Math[node.op](a[0], b[0]), Math[node.op](a[1], b[1])] : undefined;
    case 'mul':
      return isShort ? spanOf(...a.flatMap((x) => b.map((y) => x * y))) : undefined;
    case 'shl':
      return shift === undefined ? undefined : [a[0] * 2 ** shift, a[1] * 2 ** shift];
    case 'shr':
      return shift === undefined || !exact() ? undefined : [a[0] >> shift, a[1] >> shift];
    default:
      return undefined;
  }
}

function fitsLanes({ nodes }: KernelPass, limits: Range): boolean {
  const ranges: Range[] = [];
  return nodes.every((node) => {
    const range =
      node.type !== 'real' &&
      rangeOf(
        node,
        argsOf(node).map((arg) => ranges[arg]),
        limits,
      );
    return range && ranges.push(fits(range, ANY) ? range : ANY);
  });
}

/** The narrowest lanes that give the same result. Bytes fit four times as many cells in a vector as 32-bit ints. */
export function laneBitsOf(pass: KernelPass, program: Program): LaneBits {
  const slots = [
    ...pass.stores.map(({ slot }) => slot),
    ...pass.nodes.flatMap((node) => (node.op === 'load' ? [node.field] : [])),
  ];
  if (pass.folds.length === 0 && slots.every((slot) => program.slots[slot] === 'u8')) {
    if (fitsLanes(pass, BYTE)) return 8;
    if (fitsLanes(pass, SHORT)) return 16;
  }
  return pass.precision === 'f64' ? 64 : 32;
}
