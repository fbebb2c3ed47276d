import type { Address } from './address.js';

/** The way from one rank's workers to those of the others. */
export interface Relay {
  readonly rank: number;
  /** It stands in for the address of every worker on another rank. */
  readonly address: Address;
  /** Both lists are by worker. Resolves once the group's packets will be passed on. */
  route(group: number, addresses: readonly Address[], ranks: readonly number[]): Promise<void>;
  forget(group: number): void;
}
