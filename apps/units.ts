/** Units as tables of thermal properties spell them: `W/m/K`, `J/(kg·°C)`, `kg m-3`, `ml/100g/min`. */

/** The powers of kilograms, metres, seconds and kelvins. */
type Dimension = readonly [kg: number, m: number, s: number, K: number];

export interface Unit {
  /** Its size in SI units. */
  readonly size: number;
  readonly dimension: Dimension;
  /** Tells `g/g/s` from `ml/ml/s`, whose dimensions are the same. */
  readonly namesMass: boolean;
}

const CALORIE = 4.184;
const KINDS: [Dimension, Record<string, number>][] = [
  [[1, 0, 0, 0], { kg: 1, Kg: 1, g: 1e-3, gm: 1e-3, mg: 1e-6 }],
  [[0, 1, 0, 0], { m: 1, dm: 0.1, cm: 0.01, mm: 0.001 }],
  [[0, 3, 0, 0], { l: 1e-3, L: 1e-3, dl: 1e-4, dL: 1e-4, ml: 1e-6, mL: 1e-6, cc: 1e-6 }],
  [[0, 0, 1, 0], { s: 1, sec: 1, min: 60, h: 3600, hr: 3600 }],
  [[0, 0, 0, 1], { K: 1, k: 1, C: 1, c: 1, degC: 1, degK: 1 }],
  [[1, 2, -2, 0], { J: 1, j: 1, kJ: 1e3, KJ: 1e3, kj: 1e3, MJ: 1e6, cal: CALORIE, kcal: 1e3 * CALORIE }],
  [[1, 2, -3, 0], { W: 1, w: 1, kW: 1e3, mW: 1e-3, μW: 1e-6, uW: 1e-6 }],
];
const SYMBOLS = new Map(
  KINDS.flatMap(([dimension, sizes]) =>
    Object.entries(sizes).map(([symbol, size]) => [symbol, { size, dimension }] as const),
  ),
);
const LONGEST_FIRST = [...SYMBOLS.keys()].sort((a, b) => b.length - a.length).join('|');
/** Such as `m-3` or `100 g`. Symbols may touch, as in `W/mK`. */
const FACTOR = new RegExp(`\\s*(?:(10*)\\s*)?(${LONGEST_FIRST})(?:\\^?([+-]?\\d)(?!\\d))?\\s*`, 'y');
/** `(100 g)-1` or `100 g-1`: the number goes with its symbol. */
const BRACKETED_POWER = /\((10*\s*[a-z]+)\)(?=\^?-)/gi;

/** All that follows a slash divides, as such tables intend by `W/m K`. It gives nothing for an unknown unit. */
export function parseUnit(text: string): Unit | undefined {
  // Capitals throughout say nothing of the case. Â is what is left of a sign that was decoded wrongly.
  const parts = (/[a-z]/.test(text) || /M[JW]/.test(text) ? text : text.toLowerCase())
    .replace(/[°º˚Ââ]/g, '')
    .normalize('NFKC')
    .replace(/[°{}]/g, '')
    .replace(/[−–]/g, '-')
    .replace(/[\s_]per[\s_]/g, '/')
    .replace(/\*\*/g, '^')
    .replace(BRACKETED_POWER, '$1')
    .replace(/[()·⋅∙*.×]|-(?=[a-z])/gi, ' ')
    .split('/');
  let [size, namesMass] = [1, false];
  let dimension = [0, 0, 0, 0];
  for (const [index, part] of parts.map((part) => part.trim()).entries()) {
    if (index === 0 && part === '1') continue;
    for (FACTOR.lastIndex = 0; FACTOR.lastIndex < part.length;) {
      const [, count = 1, symbol, exponent = 1] = FACTOR.exec(part) ?? [];
      if (!symbol) return undefined;
      const known = SYMBOLS.get(symbol)!;
      const power = (index === 0 ? 1 : -1) * Number(exponent);
      size *= (Number(count) * known.size) ** power;
      dimension = dimension.map((sum, base) => sum + power * known.dimension[base]);
      namesMass ||= known.dimension.join() === '1,0,0,0';
    }
  }
  return { size, dimension: dimension as unknown as Dimension, namesMass };
}

/** Whether two units measure the same thing. */
export function isLike(unit: Unit, other: Unit): boolean {
  const isRate = unit.dimension.join() === '0,0,-1,0';
  return unit.dimension.join() === other.dimension.join() && !(isRate && unit.namesMass !== other.namesMass);
}
