import { MAX_BINDINGS } from '../../codegen/opencl-c.js';
import type { Kernel } from '../../plan/plan.js';
import { type Program, usesF64 } from '../../stencil/program.js';
import { HaloclineError } from '../../system/errors.js';
import type { Device } from '../device.js';
import { gpuDevice } from '../gpu/device.js';
import { type Limits, splitCellsOn } from '../gpu/driver.js';
import type { ClContext } from './api/context.js';
import type { ClDescription } from './api/description.js';
import { OpenClDriver } from './driver.js';
import { ComputeQueue } from './queue.js';
import { OpenClTransfers } from './transfers.js';

function limitsOf({ maxBufferBytes, localBytes, software }: ClDescription): Limits {
  return {
    bindings: MAX_BINDINGS,
    bufferBytes: maxBufferBytes,
    // NVIDIA's cards take no more than this along y or z.
    groups: 65535,
    splitCells: splitCellsOn(software),
    workgroupBytes: localBytes,
    transferBytes: 8 * 2 ** 20,
    // Well inside the two seconds that a display's watchdog allows, and a hang is noticed between submissions.
    work: 2 ** 32,
  };
}

/** The device takes over the context, and releases it when it closes. */
export async function openOpenClDevice(
  program: Program,
  context: ClContext,
  kernel: Kernel,
  limits?: Partial<Limits>,
): Promise<Device> {
  const { name, description } = context;
  if (usesF64(program) && !description.f64) {
    context.release();
    throw new HaloclineError(
      `'${name}' (${description.model}) cannot run this stencil, since it has no f64. Make its fields 'f32', or run it on 'cpu'.`,
    );
  }
  const queue = new ComputeQueue(context, { ...limitsOf(description), ...limits });
  return gpuDevice(new OpenClDriver(queue), new OpenClTransfers(queue), program, kernel);
}
