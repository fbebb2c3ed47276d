import { converse } from '../runtime/transport/ranks.js';
import type { Stencil } from '../stencil/stencil.js';
import type { TuneOptions, TuneResult } from './options.js';

/** Measures the machine to find the best plan for a stencil, and stores it for `run`. It never touches the volume. */
export async function tune(stencil: Stencil, options: TuneOptions = {}): Promise<TuneResult> {
  const { lead } = await converse(options?.mpi);
  const { tuneInFull } = await import('./tuning.js');
  return lead('tune', async () => (await tuneInFull(stencil, options)).result);
}
