// Opens an OpenCL device for ../gpu/driver-main.js, and counts its calls.
import { ClContext } from '../../../dist/src/device/opencl/api/context.js';
import { listClDevices } from '../../../dist/src/device/opencl/api/devices.js';
import { ClKernel } from '../../../dist/src/device/opencl/api/program.js';
import { openOpenClDevice } from '../../../dist/src/device/opencl/device.js';
import { OpenClDriver } from '../../../dist/src/device/opencl/driver.js';
import { ComputeQueue } from '../../../dist/src/device/opencl/queue.js';
import { count, log, peak, watch } from '../gpu/calls.js';

watch(OpenClDriver, 'createBuffer', (_, __, bytes) => (count('created'), count('bytes', bytes)));
watch(ClContext, 'build', (_, __, source) => (log.sources.push(source), count('created')));
watch(ClKernel, 'setArgument', (_, __, ___, { bytes = 0 }) => peak('largestBinding', bytes));
watch(ComputeQueue, 'launch', (_, __, ___, groups) => {
  count('dispatches');
  peak(
    'mostGroups',
    groups.reduce((a, b) => a * b),
  );
});
watch(
  ComputeQueue,
  'submit',
  ({ inFlight }) => (count('submissions'), peak('mostInFlight', inFlight.length)),
);

/** `likeCard` gives it the code for a card that does not round its divisions correctly. */
export function open(adapter, { program, kernel = {}, limits, likeCard, description }) {
  const context = new ClContext({
    ...adapter,
    description: adapter.description ?? listClDevices(adapter)[0].description,
  });
  Object.assign(context.description, likeCard && { roundsDivideAndSqrt: false }, description);
  return openOpenClDevice(program, context, kernel, limits);
}
