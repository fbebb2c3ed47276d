import { communicatorFor } from '../runtime/transport/ranks.js';
import { STOP_SIGNALS } from '../system/stop-signals.js';

/** Runs a command on rank 0. The others load no file and print nothing: they only lend their devices. */
export async function onRankZero(command: () => Promise<unknown>): Promise<void> {
  const { rank, onRoot } = await communicatorFor(true);
  if (rank === 0) return onRoot('command', async () => void (await command()));
  // A launcher signals every rank, and rank 0 needs the others in order to stop at a whole step.
  for (const signal of STOP_SIGNALS) process.on(signal, () => undefined);
  // Rank 0 reports any error, and its exit code is the job's.
  await onRoot('command', () => undefined).catch(() => undefined);
}
