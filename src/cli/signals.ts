import { constants } from 'node:os';
import { isatty } from 'node:tty';
import { STOP_SIGNALS } from '../system/stop-signals.js';
import { warn } from './output.js';

/** npm and job launchers pass on a signal that the terminal has already sent, so one key press can come twice. */
const ECHO_MS = 1000;

/** Turns each of `STOP_SIGNALS` into an abort, and the exit code that a shell expects. A second Ctrl-C ends the process. */
export function abortOnSignals(): AbortSignal {
  const controller = new AbortController();
  // Node aborts if it cannot restore a terminal's settings as it exits, so after a hang-up the signal ends the process.
  const hasTerminal = [0, 1, 2].some(isatty);
  let firstAt = Infinity;
  const onSignal = (signal: (typeof STOP_SIGNALS)[number]): void => {
    if (!controller.signal.aborted) {
      firstAt = performance.now();
      // Whatever else goes wrong from here on, the signal is why the process ends.
      process.prependListener('exit', () => (process.exitCode = 128 + constants.signals[signal]));
      if (signal === 'SIGHUP' && hasTerminal)
        process.on('exit', () => process.off(signal, onSignal).kill(process.pid, signal));
      controller.abort();
      warn(
        `stopping at a whole step.${signal === 'SIGINT' ? ' Press Ctrl-C again to quit without saving.' : ''}`,
      );
    } else if (signal === 'SIGINT' && performance.now() - firstAt > ECHO_MS) {
      process.off(signal, onSignal).kill(process.pid, signal);
    }
  };
  for (const signal of STOP_SIGNALS) process.on(signal, onSignal);
  return controller.signal;
}
