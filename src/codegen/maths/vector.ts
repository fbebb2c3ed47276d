import type { VectorGraph } from './vector-graph.js';

/** The exponential and logarithm in f32, from operations that vectorise. Each is good to about two units in the last place. */

/** Coefficients run from the constant term up. */
function polynomial(graph: VectorGraph, x: number, coefficients: readonly number[]): number {
  return coefficients
    .map((value) => graph.real(value))
    .reduceRight((sum, term) => graph.apply('add', graph.apply('mul', sum, x), term));
}

/** NaN passes through. */
function clamp(graph: VectorGraph, x: number, low: number, high: number): number {
  const { apply } = graph;
  return apply('select', apply('lt', x, low), low, apply('select', apply('lt', high, x), high, x));
}

/** The top 12 bits of a number, so that the product of two such is exact in f32. */
function leading(value: number): number {
  const unit = 2 ** (Math.floor(Math.log2(Math.abs(value))) - 11);
  return value === 0 ? 0 : Math.trunc(value / unit) * unit;
}

const factorial = (n: number): number => (n < 2 ? 1 : n * factorial(n - 1));

/** 2^whole × e^(rate × rest), where the second exponent is within ln(2)/2 of zero. */
function scaledSeries(graph: VectorGraph, whole: number, rest: number, rate: number): number {
  const { apply } = graph;
  const series = polynomial(
    graph,
    rest,
    Array.from({ length: 8 }, (_, n) => rate ** n / factorial(n)),
  );
  // Two factors, since one could not hold the exponents at which the result overflows or vanishes.
  const exponent = apply('convert', whole);
  const half = apply('shr', exponent, graph.int(1));
  const powerOfTwo = (n: number): number =>
    apply('asReal', apply('shl', apply('add', n, graph.int(127)), graph.int(23)));
  return apply('mul', apply('mul', series, powerOfTwo(half)), powerOfTwo(apply('sub', exponent, half)));
}

const LN2_PARTS = [leading(Math.LN2), Math.LN2 - leading(Math.LN2)];

export function exp(graph: VectorGraph, argument: number): number {
  const { apply } = graph;
  const x = clamp(graph, argument, graph.real(-104), graph.real(89));
  const whole = apply('nearest', apply('mul', x, graph.real(Math.LOG2E)));
  const rest = LN2_PARTS.reduce((left, part) => apply('sub', left, apply('mul', whole, graph.real(part))), x);
  return scaledSeries(graph, whole, rest, 1);
}

/** The constants that a node can be, if it only chooses between constants. */
function constantChoices(graph: VectorGraph, id: number, depth = 0): number[] {
  const node = graph.nodes[id];
  if (node.op === 'select' && depth < 4)
    return node.args.slice(1).flatMap((arg) => constantChoices(graph, arg, depth + 1));
  return [graph.constant(id) ?? NaN];
}

/** A power whose base is known in advance, as in `(hot ? 0.5 : 0.25) ** x`. Other bases give `undefined`. */
export function powerOfConstant(graph: VectorGraph, base: number, power: number): number | undefined {
  const { apply } = graph;
  const bases = constantChoices(graph, base);
  if (!bases.every((value) => value > 0 && value !== 1 && value < Infinity)) return undefined;
  const ofLog = (pick: (log: number) => number, id = base): number => {
    const node = graph.nodes[id];
    if (node.op === 'select')
      return apply('select', node.args[0], ofLog(pick, node.args[1]), ofLog(pick, node.args[2]));
    return graph.real(pick(Math.log2(graph.constant(id)!)));
  };
  const log = ofLog((value) => value);
  const x = clamp(graph, apply('mul', power, log), graph.real(-151), graph.real(129));
  const whole = apply('nearest', x);
  if (bases.every((value) => Number.isInteger(Math.log2(Math.abs(Math.log2(value)))))) {
    return scaledSeries(graph, whole, apply('sub', x, whole), Math.LN2);
  }
  // `x` was rounded, and a large one loses digits that the result needs. Multiply again in exact parts.
  const top = apply('asReal', apply('and', apply('asInt', power), graph.int(-4096)));
  const logTop = ofLog(leading);
  const small = apply(
    'add',
    apply('mul', apply('sub', power, top), logTop),
    apply(
      'mul',
      power,
      ofLog((value) => value - leading(value)),
    ),
  );
  const rest = apply('add', apply('sub', apply('mul', top, logTop), whole), small);
  const wasClamped = apply('or', apply('eq', x, graph.real(-151)), apply('eq', x, graph.real(129)));
  return scaledSeries(graph, whole, apply('select', wasClamped, graph.real(0), rest), Math.LN2);
}

const SQRT_HALF_BITS = 0x3f3504f3;

export function log(graph: VectorGraph, x: number): number {
  const { apply } = graph;
  // x = 2^exponent × mantissa, with the mantissa between √½ and √2.
  const bits = apply('asInt', x);
  const exponent = apply('shr', apply('sub', bits, graph.int(SQRT_HALF_BITS)), graph.int(23));
  const mantissa = apply('asReal', apply('sub', bits, apply('shl', exponent, graph.int(23))));
  // ln(m) = 2 atanh(s), where s = (m - 1) / (m + 1).
  const s = apply('div', apply('sub', mantissa, graph.real(1)), apply('add', mantissa, graph.real(1)));
  const series = apply('mul', s, polynomial(graph, apply('mul', s, s), [2, 2 / 3, 2 / 5, 2 / 7, 2 / 9]));
  const whole = apply('toReal', exponent);
  const usual = LN2_PARTS.reduceRight(
    (sum, part) => apply('add', sum, apply('mul', whole, graph.real(part))),
    series,
  );
  const tooSmall = apply('select', apply('lt', x, graph.real(0)), graph.real(NaN), graph.real(-Infinity));
  const finite = apply('select', apply('lt', x, graph.real(2 ** -126)), tooSmall, usual);
  return apply('select', apply('lt', x, graph.real(Infinity)), finite, x);
}
