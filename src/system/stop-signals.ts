/** Ctrl-C, a scheduler's time limit, a lost terminal, and the early warning that a scheduler can be asked for. */
export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGUSR2'] as const;
