import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { devicesNamed } from '../../../src/device/names.js';
import { describeOn } from '../../device/gpu/driver.js';

/** The script checks every byte. It gives, for each box, the kinds of command used, and whether on the compute queue. */
async function transfer(job) {
  const script = fileURLToPath(new URL('opencl-transfers-main.js', import.meta.url));
  const { stdout, stderr } = await promisify(execFile)(process.execPath, [script, JSON.stringify(job)]);
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

const shape = [7, 30, 300];
// prettier-ignore
const [largeFace, smallRows, smallColumn] = [
  [[1, 1, 3], [3, 29, 298]],
  [[5, 2, 1], [6, 5, 299]],
  [[0, 0, 7], [7, 30, 8]],
];
const DIRECT = ['read in turn', 'write in turn'];

describeOn('PoCL', 'transfers', () => {
  let adapter;
  beforeAll(async () => {
    const [device] = await devicesNamed('soft-gpu:opencl', { f64: true });
    adapter = { ...device.adapter, name: device.name };
  });

  test("a card's large halo is packed, and crosses from pinned memory on another queue", async () => {
    const boxes = [largeFace, smallRows, smallColumn];
    expect(await transfer({ adapter, shape, boxes, hasLink: true })).toEqual([
      ['launch in turn', 'map aside', 'read aside', 'write aside'],
      ['map aside', ...DIRECT],
      ['launch in turn', 'map aside', ...DIRECT],
    ]);
  });

  test("a device in the host's memory copies long rows as they are", async () => {
    expect(await transfer({ adapter, shape, boxes: [largeFace], hasLink: false })).toEqual([DIRECT]);
  });

  test('a tile at rest never uses the compute queue', async () => {
    const used = await transfer({
      adapter,
      shape,
      boxes: [largeFace, smallColumn],
      hasLink: true,
      left: 'tile',
    });
    expect(used.flat().filter((command) => command.endsWith('in turn'))).toEqual([]);
  });

  // prettier-ignore
  test.each([
    ['four axes', [3, 4, 5, 260], [[[1, 1, 1, 1], [3, 3, 4, 259]]], 'tile'],
    ['axes stored in another order', [2500, 3], [[[1, 0], [2499, 3]]], 'tile'],
    ['more than a staging buffer holds', shape, [largeFace, smallColumn], undefined],
    ['the same, unpacked as each upload ends', shape, [largeFace, smallColumn], 'parts'],
  ])('%s', (_, shape, boxes, left) => transfer({ adapter, shape, boxes, left, hasLink: true, transferBytes: 5000 }));
});

describeOn('Oclgrind', 'transfers', () => {
  test('stay in their buffers, and make only valid calls', () => {
    const adapter = {
      name: 'oclgrind',
      library: '/usr/lib/oclgrind/liboclgrind-rt-icd.so',
      variables: {},
      ordinal: 0,
    };
    // prettier-ignore
    const boxes = [[[0, 1, 1], [3, 7, 270]], [[2, 5, 1], [3, 7, 270]], [[0, 0, 269], [3, 7, 270]], [[0, 0, 0], [3, 7, 270]]];
    return transfer({ adapter, shape: [3, 7, 270], boxes, hasLink: true });
  });
});
