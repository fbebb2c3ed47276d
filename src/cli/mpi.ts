import { converse } from '../runtime/transport/ranks.js';

/** Runs a command on rank 0. The others load no file and print nothing: they only lend their devices. */
export async function onRankZero(command: () => Promise<unknown>): Promise<void> {
  const { rank, lead } = await converse(true);
  if (rank === 0) return lead('command', async () => void (await command()));
  // A launcher signals every rank, and rank 0 needs the others in order to stop at a whole step.
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => undefined);
  // Rank 0 reports any error, and its exit code is the job's.
  await lead('command', () => undefined).catch(() => undefined);
}
