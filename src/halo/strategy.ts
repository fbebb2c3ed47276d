export const schedules = ['bulk', 'split', 'overlap'] as const;
export const transferOrders = ['concurrent', 'per-device', 'serial'] as const;

export type Schedule = (typeof schedules)[number];
export type TransferOrder = (typeof transferOrders)[number];

/** The part of a plan that orders a round's tasks. */
export interface Strategy {
  /** For each tile, its device's index. */
  readonly placement: readonly number[];
  readonly schedule: Schedule;
  readonly transfers: TransferOrder;
}
