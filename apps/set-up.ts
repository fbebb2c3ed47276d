import { HaloclineError } from 'halocline';
import type { App, FieldSummary, NumberParameter, Parameter, Scene, Simulation, TextFile } from './app.js';
import { SAME_SPACING } from './parameters.js';

/** What a user asked for, unchecked. */
export interface Request {
  /** `--size`: a shape, or one of the app's `namedSizes`. */
  readonly size?: readonly number[] | string;
  /** `--set`: numbers, or text as it was typed. */
  readonly set?: Readonly<Record<string, string | number>>;
  /** `--in`: the path for each input. */
  readonly inputs?: Readonly<Record<string, string>>;
}

/** The caller's way of reading files. Only a request with inputs needs it. */
export interface Readers {
  shapeOfFile(path: string): Promise<readonly number[]> | readonly number[];
  readText(path: string): Promise<string> | string;
  summaryOfFile?(path: string): Promise<FieldSummary>;
  spacingOfFile?(path: string): Promise<{ metres: readonly number[]; unitIsAssumed: boolean } | undefined>;
}

export interface ReadySimulation extends Simulation {
  readonly steps: number;
  /** The path that the caller must load into each of these fields before the first step. */
  readonly files: Readonly<Record<string, string>>;
  /** The same request as Halocline 0.1 built it, if that took it. Run it to resume a checkpoint that only it fits. */
  earlier?(): ReadySimulation | undefined;
}

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** Three decimals, or a number of thousands. */
const EITHER_WAY = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;

/**
 * The number that a text spells, or NaN. Unlike `Number`, it refuses blanks and hexadecimal.
 * `1,024` is refused as ambiguous, and so is `10.000` for a `whole` number. For any other that is 10, with a warning.
 */
export function parseDecimal(
  typed: string,
  name = 'A value',
  { whole, warn }: { whole?: boolean; warn?: (message: string) => void } = {},
): number {
  const text = typed.trim();
  if (EITHER_WAY.test(text)) {
    const [small, large] = [Number(text.replace(',', '.')), Number(text.replace(/[.,]/, ''))];
    const stated = `${name} is ${JSON.stringify(text)}`;
    if (whole || text.includes(',')) {
      throw new HaloclineError(
        `${stated}, which is ambiguous: it could mean ${small} or ${large}. Write the one that you mean, with no separator for thousands.`,
      );
    }
    // Nobody means 9807 by 9.807, but round thousands are written so.
    if (text.endsWith('00'))
      warn?.(`${stated}, which is ambiguous, and is read as ${small}. If you meant ${large}, write that.`);
  }
  return DECIMAL.test(text) ? Number(text) : NaN;
}

/** The values that a parameter takes, in words: `a number above 0 and at most 1`. */
export function describeRange(parameter: Parameter): string {
  if ('choices' in parameter) return `one of ${parameter.choices.join(', ')}`;
  const { above, min, below, max, whole } = parameter;
  const bounds = Object.entries({ above, 'at least': min, below, 'at most': max })
    .filter(([, bound]) => bound !== undefined)
    .map(([words, bound]) => ` ${words} ${bound}`);
  return `a ${whole ? 'whole ' : ''}number${bounds.join(' and')}${parameter.default === 'auto' ? ', or auto' : ''}`;
}

function inRange(value: number, parameter: NumberParameter): boolean {
  const { above = -Infinity, min = -Infinity, below = Infinity, max = Infinity, whole } = parameter;
  return (
    value > above && value >= min && value < below && value <= max && (!whole || Number.isInteger(value))
  );
}

function settingOf(
  name: string,
  parameter: Parameter,
  given: string | number,
  warn: (message: string) => void,
): string | number {
  if (given === parameter.default) return given;
  if ('choices' in parameter) {
    if (parameter.choices.includes(String(given))) return String(given);
  } else {
    const value =
      typeof given === 'number' ? given : parseDecimal(given, name, { whole: parameter.whole, warn });
    if (inRange(value, parameter)) return value;
  }
  const advice = /\d,\d/.test(String(given))
    ? ' Use a point for decimals, and no separator for thousands.'
    : '';
  throw new HaloclineError(
    `${name} is ${JSON.stringify(given)}, but must be ${describeRange(parameter)}.${advice}`,
  );
}

function refuseUnknown(app: App, what: string, given: readonly string[], known: object): void {
  for (const name of given.filter((name) => !Object.hasOwn(known, name))) {
    const names = Object.keys(known).join(', ');
    throw new HaloclineError(
      `${app.name} has no ${what} ${JSON.stringify(name)}. ${names ? `Use one of: ${names}.` : 'It takes none.'}`,
    );
  }
}

function namedSize(app: App, name: string): readonly number[] {
  const sizes = app.namedSizes ?? {};
  if (Object.hasOwn(sizes, name.toUpperCase())) return sizes[name.toUpperCase()];
  const names = app.namedSizes ? `, or one of ${Object.keys(sizes).join(', ')}` : '';
  throw new HaloclineError(
    `${JSON.stringify(name)} is not a size. Use a shape such as ${app.size.join('x')}${names}.`,
  );
}

/** The spacing that the scans among the inputs state. They must agree, since their cells are taken to coincide. */
async function spacingOf(
  paths: readonly string[],
  axes: number,
  readers: Readers | undefined,
  warnings: string[],
) {
  let first: { path: string; metres: readonly number[] } | undefined;
  for (const path of paths) {
    const stated = await readers?.spacingOfFile?.(path);
    if (!stated || stated.metres.length < axes) continue;
    const metres = stated.metres.slice(-axes);
    if (stated.unitIsAssumed)
      warnings.push(`${path} does not name the unit of its spacing, which is taken to be mm.`);
    first ??= { path, metres };
    if (first.metres.every((step, axis) => Math.abs(step / metres[axis] - 1) < SAME_SPACING)) continue;
    throw new HaloclineError(
      `The cells of ${first.path} are ${first.metres.join(' × ')} m, and those of ${path} are ${metres.join(' × ')} m. ` +
        'Resample them to one grid, or set the spacing yourself.',
    );
  }
  return first?.metres;
}

/** Checks a request and builds its simulation. The size is the one asked for, else an input's, else the default. */
export async function setUp(app: App, request: Request = {}, readers?: Readers): Promise<ReadySimulation> {
  const { size, set = {}, inputs = {} } = request;
  refuseUnknown(app, 'parameter', Object.keys(set), app.parameters);
  refuseUnknown(app, 'input', Object.keys(inputs), app.inputs);
  const warnings: string[] = [];
  const settings = Object.fromEntries(
    Object.entries(app.parameters).map(([name, parameter]) => [
      name,
      settingOf(name, parameter, set[name] ?? parameter.default, (message) => warnings.push(message)),
    ]),
  ) as Scene['settings'];

  const files: Record<string, string> = {};
  const texts: Record<string, TextFile> = {};
  const summaries: Record<string, FieldSummary | undefined> = {};
  let shape = typeof size === 'string' ? namedSize(app, size) : size;
  const axes = app.axes ?? [app.size.length];
  let origin = 'the size given';
  for (const [name, path] of Object.entries(inputs)) {
    if (!readers) throw new TypeError('A request with inputs needs readers.');
    const input = app.inputs[name];
    if (input.kind === 'field') files[name] = path;
    else texts[name] = { path, text: await readers.readText(path) };
    if (input.kind === 'field' && input.summarise) summaries[name] = await readers.summaryOfFile?.(path);
    if (shape) continue;
    shape = input.kind === 'field' ? await readers.shapeOfFile(path) : input.size?.(texts[name]);
    origin = path;
    // A single slice is often stored as a stack of one.
    if (shape?.[0] === 1 && axes.includes(shape.length - 1)) shape = shape.slice(1);
  }
  shape ??= app.size;
  if (!axes.includes(shape.length)) {
    throw new HaloclineError(
      `${app.name} needs ${axes.join(' or ')} axes, such as ${app.size.join('x')}, but ${origin} is ${shape.join('x')}.`,
    );
  }

  const scales = Object.keys(app.parameters).filter(
    (name) => (app.parameters[name] as NumberParameter).setsSpacing,
  );
  const wantsSpacing = scales.length > 0 && scales.every((name) => (set[name] ?? 'auto') === 'auto');
  const spacing = wantsSpacing
    ? await spacingOf(Object.values(files), shape.length, readers, warnings)
    : undefined;
  const scene = { shape, spacing, settings, supplied: new Set(Object.keys(files)), texts, summaries };
  const build = (asFirstReleased: boolean): ReadySimulation => {
    const simulation = app.build({ ...scene, asFirstReleased });
    return {
      ...simulation,
      steps: simulation?.steps ?? app.steps,
      files,
      warnings: [...warnings, ...(simulation?.warnings ?? [])],
    };
  };
  const earlier = () => {
    try {
      return build(true);
    } catch (error) {
      if (error instanceof HaloclineError) return undefined;
      throw error;
    }
  };
  return { ...build(false), earlier };
}
