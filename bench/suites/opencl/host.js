// A process that runs a hand-written kernel on one OpenCL device, with all of its steps queued at once.
import { ClContext } from '../../../dist/src/device/opencl/api/context.js';
import { boxOf, cellsIn, grow } from '../../../dist/src/volume/box.js';
import { copyBox, denseGrid } from '../../../dist/src/volume/grid.js';

let context, queue, fields, launch;
let buffers = [];
let step = 0;

/** Room for the cells, with a border of `launch.ghosts` zeros. */
function padded({ constructor }) {
  const { shape, ghosts = 0 } = launch;
  const box = grow(
    boxOf(shape),
    shape.map(() => ghosts),
  );
  return { box, data: new constructor(cellsIn(box)) };
}

const requests = {
  open(adapter, u, next, f = u) {
    context = new ClContext(adapter);
    queue = context.createQueue();
    fields = [u, next, f];
  },

  async use(kernel) {
    launch = kernel;
    const cells = boxOf(launch.shape);
    for (const buffer of buffers) buffer.release();
    buffers = fields.map((field) => {
      const { box, data } = padded(field);
      copyBox(denseGrid(field, cells), denseGrid(data, box), cells);
      const buffer = context.createBuffer(data.byteLength);
      queue.write(buffer, 0, data);
      return buffer;
    });
    const [a, b, f] = buffers;
    const program = context.build(kernel.code, '-w -cl-denorms-are-zero');
    launch.kernels = [
      [a, b, f],
      [b, a, f],
    ].map((bound) => program.createKernel('advance').setArguments(bound));
    step = 0;
    await queue.finish();
  },

  async step(steps) {
    for (const end = step + steps; step < end; step++)
      queue.launch(launch.kernels[step % 2], launch.global, launch.local);
    await queue.finish();
  },

  async read() {
    const { box, data } = padded(fields[0]);
    await queue.read(buffers[step % 2], 0, data).done();
    const [cells, result] = [boxOf(launch.shape), fields[0].slice()];
    copyBox(denseGrid(data, box), denseGrid(result, cells), cells);
    return result;
  },
};

process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
process.on('message', async ([name, ...args]) => process.send({ result: await requests[name](...args) }));
