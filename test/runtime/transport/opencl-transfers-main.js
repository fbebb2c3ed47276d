// Writes and reads boxes of tiles on an OpenCL device, against arrays on the host. Prints the commands that each took.
import assert from 'node:assert/strict';
import { stencil, volume } from '../../../dist/src/index.js';
import { gpuDevice } from '../../../dist/src/device/gpu/device.js';
import { ClContext } from '../../../dist/src/device/opencl/api/context.js';
import { listClDevices } from '../../../dist/src/device/opencl/api/devices.js';
import { ClQueue } from '../../../dist/src/device/opencl/api/queue.js';
import { OpenClDriver } from '../../../dist/src/device/opencl/driver.js';
import { ComputeQueue } from '../../../dist/src/device/opencl/queue.js';
import { OpenClTransfers } from '../../../dist/src/device/opencl/transfers.js';
import { compile } from '../../../dist/src/stencil/compile.js';
import { SharedMemory } from '../../../dist/src/system/shared-memory.js';

const { adapter, shape, boxes, hasLink, left, transferBytes = 2 ** 23 } = JSON.parse(process.argv[2]);
const fields = { a: 'u8', b: 'f64', c: 'f32' };
const program = compile(
  stencil(volume({ shape, fields, boundary: 'edge' })).apply(() => ({ a: 1, b: 1, c: 1 })),
);
const context = new ClContext({
  ...adapter,
  description: adapter.description ?? listClDevices(adapter)[0].description,
});
const limits = { bindings: 16, bufferBytes: 2 ** 27, groups: 65535, workgroupBytes: 2 ** 14, work: 2 ** 32 };
const queue = new ComputeQueue(context, { ...limits, transferBytes });
const device = await gpuDevice(new OpenClDriver(queue), new OpenClTransfers(queue, hasLink), program, {});
const whole = { low: shape.map(() => 0), high: shape };
const tile = await device.createTile({ storage: whole, capacity: shape });

let commands = new Set();
for (const name of ['read', 'write', 'readRect', 'writeRect', 'launch', 'map']) {
  const original = ClQueue.prototype[name];
  ClQueue.prototype[name] = function (...args) {
    commands.add(`${name.replace('Rect', '')} ${this === queue.commands ? 'in turn' : 'aside'}`);
    return original.apply(this, args);
  };
}

const cellBytes = [1, 8, 4];
const expected = cellBytes.map((bytes) => Buffer.alloc(bytes * shape.reduce((a, b) => a * b)));
/** Calls `visit` with each cell's place in the packed parts and in its field. Gives the packed length. */
function eachCell(box, visit) {
  let packed = 0;
  for (const [field, bytes] of cellBytes.entries()) {
    packed = 8 * Math.ceil(packed / 8);
    const walk = (axis, cell) => {
      if (axis === shape.length)
        return void (visit(packed, expected[field], cell * bytes, bytes), (packed += bytes));
      for (let index = box.low[axis]; index < box.high[axis]; index++)
        walk(axis + 1, cell * shape[axis] + index);
    };
    walk(0, 0);
  }
  return packed;
}

const shared = await SharedMemory.load();
const mappings = [];
function memoryFor(box) {
  const bytes = eachCell(box, () => undefined);
  mappings.push(shared?.create(64 * Math.ceil(bytes / 64)));
  return Buffer.from(mappings.at(-1)?.buffer ?? new ArrayBuffer(bytes), 0, bytes);
}
const partsOf = (box) => cellBytes.map((_, buffer) => ({ buffer, box }));

async function expectCells(box, left) {
  const found = memoryFor(box);
  await tile.read(partsOf(box), found, left);
  eachCell(box, (packed, field, at, bytes) =>
    assert.equal(
      found.compare(field, at, at + bytes, packed, packed + bytes),
      0,
      `byte ${packed} of ${JSON.stringify(box)}`,
    ),
  );
}

let seed = 1;
const used = [];
for (const [low, high] of boxes) {
  commands = new Set();
  const box = { low, high };
  // Two writes of the same cells, with neither awaited first, must land in order, unless the caller has promised not to.
  const writes = (left === 'parts' ? [0] : [0, 1]).map(() => {
    const cells = memoryFor(box);
    for (let at = 0; at < cells.length; at++) cells[at] = (seed = (seed * 75 + 74) % 65537) & 63;
    eachCell(box, (packed, field, at, bytes) => cells.copy(field, at, packed, packed + bytes));
    return tile.write(partsOf(box), cells, left).then(() => cells.fill(255));
  });
  await Promise.all([...writes, left || expectCells(box)]);
  if (left) await expectCells(box, left);
  used.push([...commands].sort());
}
await expectCells(whole);
for (const direction of ['read', 'write']) await (await device.prepareCopy(4096, direction))();
// Some memory is unmapped while it is pinned, and the rest afterwards.
mappings.shift()?.release();
await device.close();
for (const mapping of mappings) mapping?.release();
console.log(JSON.stringify(used));
