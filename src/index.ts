export { volume, type Volume } from './volume/volume.js';
export type { Boundary, Rule } from './volume/boundary.js';
export type { FieldType } from './volume/field-type.js';
export type { Plan } from './plan/plan.js';
export { HaloclineError } from './system/errors.js';
export { load, type LoadOptions, shapeOfFile } from './io/load.js';
export { save, type SaveOptions } from './io/save.js';
export { readText, type TextFile } from './io/text/decode.js';
export { type Columns, type ColumnTypes, parseTable, type Quantity, type TableRow } from './io/text/table.js';
export { stencil, type At, type Field, type Stencil, type StencilBuilder } from './stencil/stencil.js';
export type {
  PausedRun,
  Progress,
  RunOptions,
  RunResult,
  SnapshotOptions,
  Values,
} from './runtime/run-contract.js';
export type { Session } from './runtime/session.js';
export { run, start } from './tuned-run.js';
export { tune } from './tuner/entry.js';
export type { TuneOptions, TuneResult } from './tuner/options.js';
