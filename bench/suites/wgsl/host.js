// A process that runs a hand-written kernel on one adapter: two buffers, and many steps to a submission.
import { usages, requestDevice } from '../../../dist/src/device/webgpu/gpu.js';
import { PollThrottle } from '../../../dist/src/device/webgpu/poll-throttle.js';

const STEPS_PER_SUBMISSION = 16;

let device, buffers, bindGroups, layout, pipeline, groups;
let step = 0;

const requests = {
  async open(adapter, u, next, f = new Float32Array(1)) {
    device = await requestDevice(adapter);
    buffers = [u, next, f].map((data) => {
      const usage = usages.storage | usages.copyFrom | usages.copyTo;
      const buffer = device.createBuffer({ size: data.byteLength, usage });
      device.queue.writeBuffer(buffer, 0, data);
      return buffer;
    });
    const types = ['read-only-storage', 'storage', 'read-only-storage'];
    const entries = types.map((type, binding) => ({ binding, visibility: 0x4, buffer: { type } }));
    layout = device.createBindGroupLayout({ entries });
    const [a, b, source] = buffers;
    bindGroups = [
      [a, b, source],
      [b, a, source],
    ].map((bound) =>
      device.createBindGroup({
        layout,
        entries: bound.map((buffer, binding) => ({ binding, resource: { buffer } })),
      }),
    );
  },

  async use(kernel) {
    groups = kernel.groups;
    pipeline = await device.createComputePipelineAsync({
      layout: device.createPipelineLayout({ bindGroupLayouts: [layout] }),
      compute: { module: device.createShaderModule({ code: kernel.code }) },
    });
  },

  async step(steps) {
    for (const end = step + steps; step < end;) {
      const encoder = device.createCommandEncoder();
      const pass = encoder.beginComputePass();
      pass.setPipeline(pipeline);
      for (const stop = Math.min(end, step + STEPS_PER_SUBMISSION); step < stop; step++) {
        pass.setBindGroup(0, bindGroups[step % 2]);
        pass.dispatchWorkgroups(...groups);
      }
      pass.end();
      device.queue.submit([encoder.finish()]);
    }
    // Dawn's polling would otherwise take a core from a software driver.
    await new PollThrottle().during(device.queue.onSubmittedWorkDone());
  },

  async read() {
    const { size } = buffers[0];
    const staging = device.createBuffer({ size, usage: usages.mapRead | usages.copyTo });
    const encoder = device.createCommandEncoder();
    encoder.copyBufferToBuffer(buffers[step % 2], 0, staging, 0, size);
    device.queue.submit([encoder.finish()]);
    await staging.mapAsync(0x1);
    return new Float32Array(staging.getMappedRange().slice(0));
  },
};

process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
process.on('message', async ([name, ...args]) => process.send({ result: await requests[name](...args) }));
