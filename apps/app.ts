/** The contract between a bundled app and its caller. `setUp`, in set-up.ts, takes a request to a simulation. */
import type { RunResult, Stencil } from 'halocline';

/** A number that `--set` can change. */
export interface NumberParameter {
  /** Shown by `--help`. */
  readonly description: string;
  /** Empty for a pure number. */
  readonly unit: string;
  /** With `'auto'` the app works the value out, as the description says. */
  readonly default: number | 'auto';
  /** It must be more than this. The default is no bound. */
  readonly above?: number;
  /** It must be at least this. The default is no bound. */
  readonly min?: number;
  /** It must be less than this. The default is no bound. */
  readonly below?: number;
  /** It must be at most this. The default is no bound. */
  readonly max?: number;
  /** Whether fractions are refused. The default is false. */
  readonly whole?: boolean;
  /** Whether it decides the distance between cells, so that setting it overrules a scan's. The default is false. */
  readonly setsSpacing?: boolean;
}

/** A word that `--set` can change. */
export interface ChoiceParameter {
  /** Shown by `--help`. */
  readonly description: string;
  /** One of the choices. */
  readonly default: string;
  /** The words that it takes. */
  readonly choices: readonly string[];
}

/** What `--set name=value` accepts. */
export type Parameter = NumberParameter | ChoiceParameter;
/** An app's parameters, by name. */
export type Parameters = Readonly<Record<string, Parameter>>;

/** The checked value of each parameter. */
export type Settings<Declared extends Parameters> = {
  readonly [Name in keyof Declared]: Declared[Name] extends ChoiceParameter
    ? Declared[Name]['choices'][number]
    : number | Extract<Declared[Name]['default'], 'auto'>;
};

/** What `--in name=file` accepts. */
export type Input = FieldInput | TextInput;

/** The field of the same name. The caller loads it, so that each MPI rank can read its own part. */
export interface FieldInput {
  /** Tells it from a text input. */
  readonly kind: 'field';
  /** Shown by `--help`. */
  readonly description: string;
  /** Whether the file is first read through, so that `build` finds it in `scene.summaries`. The default is false. */
  readonly summarise?: boolean;
}

/** A small file that the app parses. */
export interface TextInput {
  /** Tells it from a field input. */
  readonly kind: 'text';
  /** Shown by `--help`. */
  readonly description: string;
  /** The volume's shape, where the text implies one. The default is the app's size. */
  size?(file: TextFile): readonly number[];
}

/** A text input, decoded. */
export interface TextFile {
  /** Names the file in errors. */
  readonly path: string;
  /** With `\n` line ends. */
  readonly text: string;
}

/** What an input file holds, leaving out NaN and infinity. */
export interface FieldSummary {
  /** The least value. */
  readonly lowest: number;
  /** The greatest value. */
  readonly highest: number;
  /** The values from 0 to 255 that occur in it, when rounded. */
  readonly labels: readonly number[];
}

type Shape = readonly number[];

/** A request that has been checked, with its defaults filled in. */
export interface Scene<Declared extends Parameters = Parameters, Size extends Shape = Shape> {
  /** From `--size`, or an input, or the default. */
  readonly shape: { readonly [Axis in keyof Size]: number };
  /** From `--set`, or the defaults. */
  readonly settings: Settings<Declared>;
  /** Fields that the caller will load, and that `init` must therefore leave alone. */
  readonly supplied: ReadonlySet<string>;
  /** The text inputs that were given. */
  readonly texts: Readonly<Partial<Record<string, TextFile>>>;
  /** For the inputs that were given and ask for a summary. */
  readonly summaries?: Readonly<Partial<Record<string, FieldSummary>>>;
  /** The metres between cells on each axis, if an input is a scan that states them and no setting overrules it. */
  readonly spacing?: readonly number[];
  /** Asks a bundled app for the very stencil that Halocline 0.1 built, to resume a checkpoint from it. */
  readonly asFirstReleased?: boolean;
}

/** A line of a run's report. */
export interface Figure {
  /** What it measures. */
  readonly name: string;
  /** In `unit`. */
  readonly value: number;
  /** Empty for a pure number. */
  readonly unit: string;
}

/** A named list of numbers. */
export interface Column {
  /** The label of its axis. */
  readonly name: string;
  /** Empty for pure numbers. */
  readonly unit: string;
  /** One for each point. */
  readonly values: ArrayLike<number>;
}

/** Values to plot as a line, such as a residual against the step. */
export interface Series extends Column {
  /** The horizontal axis, whose values rise. */
  readonly against: Column;
  /** Whether the vertical axis is logarithmic. The default is false. */
  readonly logarithmic?: boolean;
}

/** The values of a stencil's reductions, by name. */
export type Reductions = Readonly<Record<string, number>>;

/** What an app's `build` returns: a stencil, and how to run and show it. */
export interface Simulation {
  /** What is run. */
  readonly stencil: Stencil;
  /** Replaces the app's default number of steps, where that depends on the scene. */
  readonly steps?: number;
  /** Steps between two calls of `until`. The default is 1. */
  readonly every?: number;
  /** Ends the run by returning true. By default every step is done. */
  readonly until?: (values: Reductions) => boolean;
  /** Refuses unusable input fields. The caller gives it the reductions once files are loaded, before any step. */
  readonly check?: (values: Reductions) => void;
  /** The distance between cells along each axis: in metres, or 1 where the app has no physical scale. */
  readonly spacing: readonly number[];
  /** The unit of `spacing`, for the axes of pictures. The default is metres, or cells where every spacing is 1. */
  readonly lengthUnit?: string;
  /** The cell through which pictures slice a volume. The default is the middle, or a field's peak if the middle misses it. */
  readonly through?: readonly number[];
  /** The fields worth a picture, the main one first. */
  readonly results: readonly {
    /** Its name in the volume. */
    readonly field: string;
    /** The label of its scale. */
    readonly unit: string;
  }[];
  /** What the command tells the user before the run. */
  readonly warnings?: readonly string[];
  /** Made from reductions and records, never from host arrays. */
  report(result: RunResult): Figure[];
  /** What `--out` plots as lines, and writes as CSV. The default is nothing. */
  series?(result: RunResult): Series[];
  /** What to try if the steps run out before `until` holds. */
  readonly advice?: string;
}

/** A stencil with parameters, inputs and a report, which `halocline run` can set up at any size. */
export interface App<Declared extends Parameters = Parameters, Size extends Shape = Shape> {
  /** Heads its help and its report. */
  readonly name: string;
  /** One line on what it solves. */
  readonly summary: string;
  /** The default shape. */
  readonly size: Size;
  /** The numbers of axes that a shape may have. The default is only that of `size`. */
  readonly axes?: readonly number[];
  /** Shapes that `--size` accepts by name. */
  readonly namedSizes?: Readonly<Record<string, readonly number[]>>;
  /** The default number of steps at the default size; an upper limit where the simulation has `until`. */
  readonly steps: number;
  /** What `--set` can change. */
  readonly parameters: Declared;
  /** What `--in` can name. */
  readonly inputs: Readonly<Record<string, Input>>;
  /** Makes the simulation for a checked request. */
  build(scene: Scene<Declared, Size>): Simulation;
}

/**
 * Infers the types of an app's settings from its parameters. A file whose default export is an app can be run.
 *
 * @example
 * const decay = defineApp({
 *   name: 'decay', summary: 'Exponential decay', size: [64], steps: 100, inputs: {},
 *   parameters: { rate: { description: 'Share lost in a step', unit: '', default: 0.01 } },
 *   build: ({ shape, settings: { rate } }) => ({
 *     stencil: stencil(volume({ shape, fields: { u: 'f32' }, boundary: 'edge' }), { params: { rate } })
 *       .init(() => ({ u: 1 }))
 *       .apply(({ u }, { rate }) => ({ u: (1 - rate) * u(0) })),
 *     spacing: [1], results: [{ field: 'u', unit: '' }], report: () => [],
 *   }),
 * });
 */
export function defineApp<const Declared extends Parameters, const Size extends Shape>(
  app: App<Declared, Size>,
): App {
  return app as unknown as App;
}
