import { existsSync } from 'node:fs';
import { gpuBackends, kernelRulesOf } from '../../device/registry.js';
import type { KernelRules } from '../../plan/capabilities.js';
import type { Kernel } from '../../plan/plan.js';
import type { Program } from '../../stencil/program.js';
import { HaloclineError } from '../../system/errors.js';
import { choices, show } from '../../system/format.js';
import { remember } from '../../system/memo.js';
import { withNames } from '../describe.js';
import { presets } from '../tree/presets.js';
import { numberedGpus } from './hardware.js';
import { simulatedMachine } from './simulated-machine.js';

/** In GB/s: three quarters of a GTX 590's peak memory bandwidth for the presets, and a round figure otherwise. */
const DEFAULT_GPU_SPEED = { preset: 120, hwloc: 700 };
const NOISE = 0.05;
/** The interface through which a simulated card has f64. */
const WITH_F64 = 'opencl';

/** The numbers of the GPUs that some names stand for, and the interface that they end in. */
function gpusNamed(names: readonly string[], count: number): { only: number[]; suffix?: string } {
  const all = [...Array(count).keys()];
  const parsed = names.map((name) => {
    const [isGpu, number, suffix] = /^gpu(?::(\d+))?(?::([a-z]+))?$/.exec(name.toLowerCase()) ?? [];
    const gpus = all.filter((gpu) => number === undefined || number === `${gpu}`);
    if (isGpu && gpus.length > 0 && (!suffix || Object.hasOwn(gpuBackends, suffix))) return { gpus, suffix };
    throw new HaloclineError(
      `The simulated machine has no device ${show(name)}. Use 'gpu', or 'gpu:0' to 'gpu:${count - 1}'.`,
    );
  });
  const [only, { suffix }] = [parsed.flatMap(({ gpus }) => gpus), parsed[0]];
  if (new Set(only).size < only.length)
    throw new HaloclineError(`${show(names)} names a simulated GPU twice. Name each once.`);
  if (parsed.some((name) => name.suffix !== suffix))
    throw new HaloclineError(
      `${show(names)} mixes interfaces. End all simulated GPUs' names in one, or none.`,
    );
  return { only, suffix };
}

/** A plan that names no interface may meet either on the real machine, so its tiles must fit through both. */
async function tileBytesThrough(
  suffix: string | undefined,
  needsF64: boolean,
): Promise<KernelRules['tileBytes']> {
  const names = (suffix ? [suffix] : Object.keys(gpuBackends)).filter(
    (name) => !needsF64 || name === WITH_F64,
  );
  if (names.length === 0)
    throw new HaloclineError(
      `The stencil has f64 fields and ${gpuBackends[suffix!].withoutF64('')}. Name the devices 'gpu', or make the fields f32.`,
    );
  const rules: KernelRules[] = [];
  for (const backend of names) rules.push(await kernelRulesOf({ backend }));
  const kernels = new WeakMap<Program, Kernel[]>();
  return (program, _kernel, capacity) => {
    const usual = remember(kernels, program, () => rules.map((each) => each.complete(program, {})));
    return Math.max(...rules.map((each, index) => each.tileBytes(program, usual[index], capacity)));
  };
}

/** A preset or an hwloc file as a machine, with its tree and a sentence for the user. `gpuSpeed` is in GB/s. */
export async function namedSimulation(
  machine: string,
  { gpuSpeed, devices = 'gpu' }: { gpuSpeed?: number; devices?: string | readonly string[] },
  needsF64: boolean,
) {
  if (gpuSpeed !== undefined && !(typeof gpuSpeed === 'number' && gpuSpeed >= 1 && gpuSpeed <= 1e6)) {
    throw new HaloclineError(
      `The GPU speed is ${show(gpuSpeed)}, but must be a GPU's memory bandwidth in GB/s, from 1 to 1000000, such as 900.`,
    );
  }
  const isPreset = typeof machine === 'string' && Object.hasOwn(presets, machine);
  if (!isPreset && !(typeof machine === 'string' && existsSync(machine))) {
    throw new HaloclineError(
      `The machine ${show(machine)} is neither a preset nor a file. Use ${choices(Object.keys(presets))}, or the path of an hwloc XML export.`,
    );
  }
  const tree = isPreset ? presets[machine] : (await import('../tree/hwloc.js')).readHwloc(machine);
  const speed = gpuSpeed ?? DEFAULT_GPU_SPEED[isPreset ? 'preset' : 'hwloc'];
  const gpus = numberedGpus(tree).map(({ node }) => node);
  const { only, suffix } = gpusNamed([devices].flat(), gpus.length);
  const simulation = { tree, gpuSpeed: 1e9 * speed, noise: NOISE, seed: 1, only, suffix };
  return {
    machine: simulatedMachine(simulation, await tileBytesThrough(suffix, needsF64)),
    tree: withNames(tree, (gpu) => `gpu:${gpus.indexOf(gpu)}`),
    caveat: `Simulated: these figures come from a model of ${tree.label}, with GPUs that move ${speed} GB/s in their own memory. No hardware was measured.`,
  };
}
