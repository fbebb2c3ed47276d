import { HaloclineError } from '../system/errors.js';

/** A device stopped working or ran out of memory. What it held is gone, but other devices can carry on. */
export class DeviceLostError extends HaloclineError {
  override name = 'DeviceLostError';
  /** The device's index in the plan. The caller's end of its worker fills this in. */
  deviceIndex?: number;
}
