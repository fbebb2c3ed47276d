import { load, save, shapeOfFile, volume } from 'halocline';
import ndarray from 'ndarray';
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { loadApp, setUp } from '../../apps/index.js';
import { fileReaders } from '../../src/io/summary.js';
import { fixture as anyFixture, scratchFolder } from './scratch.js';

const file = scratchFolder();
const fixture = (name) => anyFixture(`scans/${name}`);
const ramp = (value) => Array.from({ length: 24 }, (_, index) => value(index));
const bytesOf = (name) => readFileSync(fixture(name));

async function loaded(path, type = 'f64') {
  const { u } = volume({ shape: await shapeOfFile(path), fields: { u: type }, boundary: 'edge' }).fields;
  await load(u, path);
  return [u.shape, [...u.data]];
}

/** A big-endian NIfTI-1 file that claims other sizes. */
function claiming(...sizes) {
  const bytes = bytesOf('ramp-scaled-big-endian.nii');
  sizes.forEach((size, axis) => bytes.writeInt16BE(size, 42 + 2 * axis));
  return bytes;
}

test.each([
  ['ramp.nii.gz', 'u8', [2, 3, 4], ramp((i) => i)],
  ['ramp-scaled-big-endian.nii', 'f32', [2, 3, 4], ramp((i) => i / 4 - 3)],
  ['ramp-version-2.nii', 'i32', [2, 3, 4], ramp((i) => i)],
  ['ramp-u2-lzw-big-endian.tif', 'i32', [2, 3, 4], ramp((i) => 2000 * i)],
  ['ramp-f4-bigtiff.tif', 'f32', [2, 3, 4], ramp((i) => i / 8)],
  ['ramp-imagej.tif', 'u8', [2, 3, 2, 2], ramp((i) => i)],
  ['colours.tif', 'u8', [1, 3], [76, 150, 29]],
  ['ramp.npz', 'f64', [2, 3, 4], ramp((i) => i)],
  ['ramps.npz:twice', 'u8', [2, 3, 4], ramp((i) => 2 * i)],
])('%s is read as %s', async (name, type, shape, values) => {
  const [path, array] = name.split(':');
  expect(await loaded(fixture(path) + (array ? `:${array}` : ''), type)).toEqual([shape, values]);
});

test('a scalar comes from an archive or from text, and goes to .npy and back', async () => {
  const scalar = () => ndarray(new Float64Array(1), []);
  const [first, second, third] = [scalar(), scalar(), scalar()];
  await load(first, `${fixture('ramps.npz')}:scalar`);
  await save(first, file('scalar.npy'));
  await load(second, file('scalar.npy'));
  await load(third, file('scalar.txt', '2.5'));
  expect([await shapeOfFile(file('scalar.npy')), second.get(), third.get()]).toEqual([[], 1.5, 2.5]);
});

const flipped = (bytes, at) => Buffer.from(bytes).fill(bytes[at] ^ 1, at, at + 1);
/** A little-endian TIFF of one strip of bytes. `codes` are LZW's, of nine bits each. */
function lzwTiff(codes, { width, height = 1 }) {
  const bits = codes.map((code) => code.toString(2).padStart(9, '0')).join('');
  const strip = bits.match(/.{1,8}/g).map((byte) => parseInt(byte.padEnd(8, '0'), 2));
  const tags = Object.entries({
    256: width,
    257: height,
    258: 8,
    259: 5,
    262: 1,
    273: 128,
    278: 1,
    279: strip.length,
  });
  const head = Buffer.alloc(128);
  head.write('II*\0\b\0\0\0\b', 'latin1');
  tags.forEach(([tag, value], index) =>
    head.set(new Uint8Array(Uint16Array.of(tag, 4, 1, 0, value, 0).buffer), 10 + 12 * index),
  );
  return Buffer.concat([head, Buffer.from(strip)]);
}

test('LZW is read with no end code, and with an entry that ends in its own first byte', async () => {
  const path = file('a.tif', lzwTiff([256, 7, 258, 8, 8, 258, 6, 6], { width: 9 }));
  expect(await loaded(path)).toEqual([
    [1, 9],
    [7, 7, 7, 8, 8, 7, 7, 6, 6],
  ]);
});

test('LZW is read through codes of every width, and a full table', async () => {
  const [, values] = await loaded(fixture('cubes-lzw.tif'));
  expect(values).toEqual(Array.from({ length: 6000 }, (_, index) => (index ** 3 % 7919) % 256));
});

const stored = bytesOf('ramps.npz');

test.each([
  ['a.npz', stored, /has 3 arrays. Name 'once', 'twice' or 'scalar' after a colon, as in .*a.npz:once/],
  ['a.npz:thrice', stored, /has no array 'thrice'/],
  ['a.npz:once', flipped(stored, stored.indexOf('NUMPY') + 130), /does not match its checksum/],
  ['a.npz', stored.subarray(0, 300), /damaged zip archive/],
  ['a.nii', claiming(4, 3, 200), /cannot hold the 200×3×4 values/],
  ['a.nii.gz', gzipSync(claiming(4, 3, 20)), /ends too soon/],
  ['a.nii.gz', gzipSync(claiming(2000, 2000, 2000)), /too large: .* the limit is 4.0 GiB/],
  ['a.nii.gz', bytesOf('ramp.nii.gz').subarray(0, -12), /damaged NIfTI/],
  ['a.nii', claiming(0), /damaged NIfTI/],
  ['a.tif', bytesOf('uneven.tif'), /page 2 \(2×3\) differs/],
  ['a.tif', bytesOf('ramp-imagej.tif').subarray(0, 100), /damaged TIFF/],
  ['a.tif', lzwTiff([256, 7, 300, 8, 8, 8, 257], { width: 4 }), /damaged TIFF: its packed pixels/],
  ['a.tif', lzwTiff([256, 7, 8, 257], { width: 4 }), /damaged TIFF: part of it is missing/],
  ['a.tif', lzwTiff([256, 7, 257], { width: 40_000, height: 40_000 }), /lists only some of the 40000×40000/],
  ['a.raw', Buffer.from(Float32Array.of(1.5, 2, 3, 0.1).buffer), /numpy.fromfile/],
  ['a.dat', Buffer.from(Uint16Array.of(1, 2, 3, 4).buffer), /numpy.fromfile/],
  ['a.mat', 'MATLAB 5.0 MAT-file', /scipy.io.loadmat/],
  ['a.mat', 'MATLAB 7.3 MAT-file', /h5py/],
  ['a.h5', Buffer.from('\x89HDF\r\n\x1a\n', 'latin1'), /numpy.save.*h5py/],
  ['a.csv.gz', gzipSync('1,2'), /Unpack it/],
])('%s is refused: %#', async (name, content, message) => {
  file(name.split(':')[0], content);
  await expect(loaded(file(name))).rejects.toThrow(message);
});

test('a scaled value that is no label is named by its cell', async () => {
  await expect(loaded(fixture('ramp-scaled-big-endian.nii'), 'i32')).rejects.toThrow(
    /cell \[0, 0, 1\]: the value -2.75/,
  );
});

describe("an app takes a scan's spacing", () => {
  const prepare = async (name, inputs, set) => {
    const paths = Object.fromEntries(Object.entries(inputs).map(([input, name]) => [input, fixture(name)]));
    return setUp(await loadApp(name), { inputs: paths, set }, fileReaders);
  };

  test.each([
    ['hyperthermia', { sar: 'ramp.nii.gz' }, {}, [0.004, 0.0015, 0.0012]],
    ['hyperthermia', { sar: 'ramp.nii.gz' }, { slice: 0.003 }, [0.003, 0.0015, 0.0012]],
    ['hyperthermia', { sar: 'ramp.nii.gz' }, { spacing: 0.002 }, [0.002, 0.002, 0.002]],
    ['heat', { T: 'ramp-scaled-big-endian.nii' }, {}, [0.5, 0.5, 0.5]],
    ['heat', { T: 'ramp.nii.gz' }, { length: 5 }, [1, 1, 1]],
  ])('%s with %j and %j', async (name, inputs, set, spacing) => {
    expect(await prepare(name, inputs, set)).toMatchObject({ spacing, warnings: [] });
  });

  test('in mm, with a warning, if it names no unit', async () => {
    expect(await prepare('heat', { T: 'ramp-version-2.nii' })).toMatchObject({
      spacing: [0.002, 0.002, 0.002],
      warnings: [expect.stringMatching(/taken to be mm/)],
    });
  });

  test('unless its cells must be cubes, or two scans disagree', async () => {
    await expect(prepare('wave', { c: 'ramp.nii.gz' })).rejects.toThrow(/same spacing on every axis/);
    const inputs = { labels: 'ramp.nii.gz', sar: 'ramp-version-2.nii' };
    await expect(prepare('hyperthermia', inputs)).rejects.toThrow(/Resample them to one grid/);
  });
});
