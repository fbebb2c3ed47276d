import { printable } from './format.js';

export interface WarningOptions {
  /** Told of trouble that the work survives. The default is `process.emitWarning`. */
  readonly onWarning?: (message: string) => void;
}

export function warn({ onWarning }: WarningOptions, message: string): void {
  if (onWarning) onWarning(printable(message));
  else process.emitWarning(printable(message), 'HaloclineWarning');
}
