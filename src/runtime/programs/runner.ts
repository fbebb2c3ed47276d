/** In this folder a program visits a worker's resident data. */
import type { Peers } from '../transport/peers.js';
import type { BurstOrder, UntilQuestion, WorkerReport } from '../workers/reports.js';
import type { ResidentData } from '../workers/resident-data.js';
import { PlainRunner } from './plain-runner.js';
import { SolverRunner } from './solver-runner.js';

export interface ProgramRunner {
  burst(order: BurstOrder): Promise<WorkerReport | UntilQuestion>;
  resume?(hasConverged: boolean): Promise<WorkerReport | UntilQuestion>;
}

/** It is good for as long as the cuts stay where they are. */
export function runnerFor(data: ResidentData, peers: Peers): ProgramRunner {
  return data.program.solver ? new SolverRunner(data, peers) : new PlainRunner(data, peers);
}
