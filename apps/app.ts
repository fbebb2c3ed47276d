/** The contract between a bundled app and its caller. `setUp`, in set-up.ts, takes a request to a simulation. */
import type { RunResult, Stencil } from 'halocline';

export interface NumberParameter {
  readonly description: string;
  /** Empty for a pure number. */
  readonly unit: string;
  /** With `'auto'` the app works the value out, as the description says. */
  readonly default: number | 'auto';
  /** Bounds. `above` and `below` exclude their value; `min` and `max` include it. */
  readonly above?: number;
  readonly min?: number;
  readonly below?: number;
  readonly max?: number;
  /** Whether fractions are refused. The default is false. */
  readonly whole?: boolean;
  /** Whether it decides the distance between cells, so that setting it overrules a scan's. The default is false. */
  readonly setsSpacing?: boolean;
}

export interface ChoiceParameter {
  readonly description: string;
  readonly default: string;
  readonly choices: readonly string[];
}

export type Parameter = NumberParameter | ChoiceParameter;
export type Parameters = Readonly<Record<string, Parameter>>;

export type Settings<Declared extends Parameters> = {
  readonly [Name in keyof Declared]: Declared[Name] extends ChoiceParameter
    ? Declared[Name]['choices'][number]
    : number | Extract<Declared[Name]['default'], 'auto'>;
};

/** What `--in name=file` accepts. */
export type Input =
  /**
   * The field of the same name. The caller loads it, so that each MPI rank can read its own part.
   * With `summarise` (default false) the file is first read through, and `build` finds it in `scene.summaries`.
   */
  | { readonly kind: 'field'; readonly description: string; readonly summarise?: boolean }
  /** A small file that the app parses. `size` gives the volume's shape where the text implies one. */
  | { readonly kind: 'text'; readonly description: string; size?(file: TextFile): readonly number[] };

export interface TextFile {
  readonly path: string;
  readonly text: string;
}

/** What an input file holds, leaving out NaN and infinity. */
export interface FieldSummary {
  readonly lowest: number;
  readonly highest: number;
  /** The values from 0 to 255 that occur in it, when rounded. */
  readonly labels: readonly number[];
}

type Shape = readonly number[];

/** A request that has been checked, with its defaults filled in. */
export interface Scene<Declared extends Parameters = Parameters, Size extends Shape = Shape> {
  readonly shape: { readonly [Axis in keyof Size]: number };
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

export interface Figure {
  readonly name: string;
  readonly value: number;
  readonly unit: string;
}

/** Values to plot as a line, such as a residual against the step. */
export interface Series {
  readonly name: string;
  readonly unit: string;
  readonly values: ArrayLike<number>;
  /** The horizontal axis, with a rising value for each of `values`. */
  readonly against: { readonly name: string; readonly unit: string; readonly values: ArrayLike<number> };
  /** Whether the vertical axis is logarithmic. The default is false. */
  readonly logarithmic?: boolean;
}

export type Reductions = Readonly<Record<string, number>>;

export interface Simulation {
  readonly stencil: Stencil;
  /** Replaces the app's default number of steps, where that depends on the scene. */
  readonly steps?: number;
  readonly every?: number;
  readonly until?: (values: Reductions) => boolean;
  /** Refuses unusable input fields. The caller gives it the reductions once files are loaded, before any step. */
  readonly check?: (values: Reductions) => void;
  /** The distance between cells along each axis: in metres, or 1 where the app has no physical scale. */
  readonly spacing: readonly number[];
  /** The unit of `spacing`, for the axes of pictures. The default is metres, or cells where every spacing is 1. */
  readonly lengthUnit?: string;
  /** The cell through which pictures slice a volume. The default is the middle, or the main result's peak. */
  readonly through?: readonly number[];
  /** The fields worth a picture, the main one first. */
  readonly results: readonly { readonly field: string; readonly unit: string }[];
  /** What the command tells the user before the run. */
  readonly warnings?: readonly string[];
  /** Made from reductions and records, never from host arrays. */
  report(result: RunResult): Figure[];
  /** What `--out` plots as lines, and writes as CSV. The default is nothing. */
  series?(result: RunResult): Series[];
  /** What to try if the steps run out before `until` holds. */
  readonly advice?: string;
}

export interface App<Declared extends Parameters = Parameters, Size extends Shape = Shape> {
  readonly name: string;
  readonly summary: string;
  /** The default shape. */
  readonly size: Size;
  /** The numbers of axes that a shape may have. The default is only that of `size`. */
  readonly axes?: readonly number[];
  /** Shapes that `--size` accepts by name. */
  readonly namedSizes?: Readonly<Record<string, readonly number[]>>;
  /** The default number of steps at the default size; an upper limit where the simulation has `until`. */
  readonly steps: number;
  readonly parameters: Declared;
  readonly inputs: Readonly<Record<string, Input>>;
  build(scene: Scene<Declared, Size>): Simulation;
}

/** Infers the types of an app's settings from its parameters. */
export function defineApp<const Declared extends Parameters, const Size extends Shape>(
  app: App<Declared, Size>,
): App {
  return app as unknown as App;
}
