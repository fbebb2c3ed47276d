export { volume, type Volume, type VolumeOptions } from './volume/volume.js';
export type { Boundary, BoundaryValue, Rule, Sides } from './volume/boundary.js';
export type { FieldArray, FieldType } from './volume/field-type.js';
export type { FieldOptions, FieldSpec, FieldSpecs } from './volume/fields.js';

export { stencil } from './stencil/stencil.js';
export type { Resampling, Signal } from './stencil/description.js';
export type { ReductionOp } from './stencil/program.js';
export type {
  At,
  Field,
  FieldNames,
  Fields,
  Operator,
  ParamNames,
  ReceiverNames,
  ReductionNames,
  RepeatOptions,
  Stencil,
  StencilBuilder,
  StencilOptions,
} from './stencil/types.js';

export { run, start } from './tuned-run.js';
export type { GivenCells } from './runtime/fields/by-name.js';
export type { LoopReport } from './runtime/programs/inner-loops.js';
export type { CheckpointOptions } from './runtime/resilience/checkpoint/options.js';
export type {
  PausedRun,
  Progress,
  RunOptions,
  RunResult,
  SnapshotOptions,
  Values,
} from './runtime/run-contract.js';
export type { Session, StartOptions } from './runtime/session.js';
export type { DeviceTimes } from './runtime/statistics.js';

export { tune } from './tuner/entry.js';
export type { CompletePlan, Kernel, Plan } from './plan/plan.js';
export type { TuneOptions, TuneResult } from './tuner/options.js';

export type { Cells } from './io/cells.js';
export { load, type LoadOptions, shapeOfFile } from './io/load.js';
export { save, type SaveOptions } from './io/save.js';
export { readText, type TextFile } from './io/text/decode.js';
export { type Columns, type ColumnTypes, parseTable, type Quantity, type TableRow } from './io/text/table.js';

export { HaloclineError } from './system/errors.js';
