import { tuneOn } from '../../bench/tuning/quality.js';
import { compile } from '../../src/stencil/compile.js';
import { explain } from '../../src/tuner/explain/explain.js';
import { PerformanceModel } from '../../src/tuner/model.js';
import { machineOf } from '../topology/machines.js';

export async function decide(machine, stencil, options = {}) {
  const { findings } = await tuneOn(machine, stencil, {
    usualDevices: [...machine.devices.keys()],
    ...options,
  });
  const model = PerformanceModel.fitted(compile(stencil), machine.devices, findings);
  return { ...findings, ...findings.winner, findings, model, explanation: explain(model, findings) };
}

export const noisy = (tree) => machineOf(tree, 0.05);
export const lengths = ({ plan }) => plan.tileSizes.find(({ length }) => length > 1);
