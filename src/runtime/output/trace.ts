import { prepareFile, writeAtomically } from '../../io/file.js';
import type { Track } from '../statistics.js';

/** Chrome's trace event format, which Perfetto opens: a process for each device, and two rows for each worker. */
function formatTrace(tracks: readonly Track[]): string {
  const origin = Math.min(
    ...tracks.map(({ spans }) => spans.reduce((first, { start }) => Math.min(first, start), Infinity)),
  );
  const microseconds = (milliseconds: number): number => Math.round(1000 * (milliseconds - origin));
  const devices = [...new Set(tracks.map(({ device }) => device))];
  const traceEvents = tracks.flatMap(({ device, worker, spans }) => {
    const pid = devices.indexOf(device) + 1;
    const rows = { compute: 1000 + 2 * worker, transfer: 1001 + 2 * worker };
    return [
      { ph: 'M', name: 'process_name', pid, args: { name: device } },
      ...Object.entries(rows).map(([row, tid]) => ({
        ph: 'M',
        name: 'thread_name',
        pid,
        tid,
        args: { name: `worker ${worker} ${row}` },
      })),
      ...spans.map(({ kind, tile, start, end, step, amount }) => {
        const cat = kind === 'compute' ? 'compute' : 'transfer';
        const args = { tile, step, [kind === 'compute' ? 'cells' : 'bytes']: amount };
        return {
          ph: 'X',
          name: kind,
          cat,
          pid,
          tid: rows[cat],
          ts: microseconds(start),
          dur: microseconds(end) - microseconds(start),
          args,
        };
      }),
    ];
  });
  return JSON.stringify({ traceEvents, displayTimeUnit: 'ms' });
}

/** Checks now that the file can be written, and gives the function that writes it. */
export function openTrace(path: string): (tracks: readonly Track[]) => void {
  prepareFile(path);
  return (tracks) => writeAtomically(path, (write) => write(formatTrace(tracks)));
}
