import { XMLParser } from 'fast-xml-parser';
import { load, save, volume } from 'halocline';
import ndarray from 'ndarray';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { stripVTControlCharacters } from 'node:util';
import omggif from 'omggif';
import { PNG } from 'pngjs';
import { Animation } from '../../src/io/pictures/animation.js';
import { preview } from '../../src/io/pictures/preview.js';
import { labelOf, ticksOf } from '../../src/io/pictures/scale.js';
import { viewOf } from '../../src/io/pictures/view.js';
import { scratchFolder } from './scratch.js';

const file = scratchFolder();
const parseXml = (text) =>
  new XMLParser({ ignoreAttributes: false, attributeNamePrefix: '', htmlEntities: true }).parse(text).VTKFile;
const ramp = (shape) =>
  ndarray(
    Float32Array.from({ length: shape.reduce((a, b) => a * b) }, (_, i) => i),
    shape,
  );

function block() {
  const made = volume({ shape: [2, 3, 4], fields: { u: 'f32', 'a<"b': 'u8' }, boundary: 'edge' });
  made.fields.u.data.set(ramp([2, 3, 4]).data);
  made.fields['a<"b'].data.fill(7);
  return made;
}

test('a field comes back from .npy, in a folder made for it', async () => {
  const copy = ndarray(new Float64Array(24), [2, 3, 4]);
  await save(block().fields.u, file('new/deep/U.NPY'));
  await load(copy, file('new/deep/U.NPY'));
  expect([...copy.data]).toEqual([...ramp([24]).data]);
});

test.each([
  [() => save(block(), file('a.npy')), /holds one field/],
  [() => save(block(), file('a.jpg')), /end its name with/],
  [() => save(block(), file('a.vti'), { spacing: [1, 2] }), /one for each axis/],
  [() => save(ramp([1, 1, 1, 1]), file('a.vti')), /up to 3 axes/],
  [() => save([1, 2], file('a.npy')), /needs a volume, or an ndarray/],
  [() => save(ramp([1]), `${file('plain', '')}/a.npy`), /Cannot write .*a file of that name is in the way/],
])('refuses case %#', (attempt, message) => expect(attempt()).rejects.toThrow(message));

describe('components and fields of fewer axes', () => {
  const make = () => {
    const fields = {
      v: { type: 'f32', components: 2 },
      profile: { type: 'f32', axes: [0] },
      t: { type: 'f64', axes: [] },
    };
    return volume({ shape: [2, 3], fields, boundary: 'edge' });
  };

  test('go to .npy and back with their own shapes', async () => {
    const [made, copy] = [make(), make()];
    for (const [name, field] of Object.entries(made.fields)) {
      field.data.set(field.data.map((_, at) => at + 1));
      await save(field, file(`${name}.npy`));
      await load(copy.fields[name], file(`${name}.npy`));
      expect([...copy.fields[name].data]).toEqual([...field.data]);
    }
    await expect(load(copy.fields.v, file('profile.npy'))).rejects.toThrow(/field has shape 2×2×3/);
  });

  test('VTK gets an array for each component, and a picture their magnitude', async () => {
    const made = make();
    made.fields.v.data.set([3, 0, 5, 0, 0, 8, 4, 0, 12, 1, 0, 6]);
    await save(made, file('parts.vti'));
    expect(readFileSync(file('parts.vti'), 'latin1').match(/Name="[^"]*"/g)).toEqual([
      'Name="v[0]"',
      'Name="v[1]"',
    ]);
    await save(made.fields.v, file('v.png'));
    await save(ndarray(Float64Array.of(5, 0, 13, 1, 0, 10), [2, 3]), file('lengths.png'), { title: '|v|' });
    expect(readFileSync(file('v.png')).equals(readFileSync(file('lengths.png')))).toBe(true);
  });
});

describe('VTK', () => {
  test('x is the last axis, and each array is where its offset says', async () => {
    await save(block(), file('a.vti'), { spacing: [0.5, 0.25, 2] });
    const bytes = readFileSync(file('a.vti'));
    const appended = bytes.indexOf('<AppendedData');
    const image = parseXml(`${bytes.subarray(0, appended)}</VTKFile>`).ImageData;
    expect(image).toMatchObject({ WholeExtent: '0 3 0 2 0 1', Spacing: '2 0.25 0.5' });
    const arrays = image.Piece.PointData.DataArray.map(({ Name, type, offset }) => {
      const start = bytes.indexOf('_', appended) + 1 + Number(offset);
      const data = Uint8Array.from(
        bytes.subarray(start + 8, start + 8 + Number(bytes.readBigUInt64LE(start))),
      );
      return [Name, [...(type === 'Float32' ? new Float32Array(data.buffer) : data)]];
    });
    expect(Object.fromEntries(arrays)).toEqual({ u: [...ramp([24]).data], 'a<"b': Array(24).fill(7) });
  });

  test('a series forgets the steps that a new run goes back over', async () => {
    const made = block();
    for (made.step of [0, 10, 20, 5]) await save(made, file('series/s.pvd'));
    expect(parseXml(readFileSync(file('series/s.pvd'))).Collection.DataSet).toEqual([
      { timestep: '0', file: 's_000000.vti' },
      { timestep: '5', file: 's_000005.vti' },
    ]);
    expect(readdirSync(file('series'))).toContain('s_000005.vti');
  });
});

describe('pictures', () => {
  // The two ends of viridis, as Matplotlib publishes it.
  const [PURPLE, YELLOW] = ['440154', 'fde725'];
  const colourAt = ({ data, width }, y, x) =>
    data.toString('hex', 4 * (y * width + x), 4 * (y * width + x) + 3);
  const read = (name) => PNG.sync.read(readFileSync(file(name)));

  async function quarters(values) {
    await save(ndarray(Float64Array.from(values), [2, 2]), file('p.png'));
    const picture = read('p.png');
    return [200, 450].flatMap((y) => [150, 450].map((x) => colourAt(picture, y, x)));
  }

  test('row 0 is at the top, and a value that is not finite is magenta', async () => {
    expect(await quarters([0, 9, NaN, 0])).toEqual([PURPLE, YELLOW, 'ff00ff', PURPLE]);
  });

  test("values that swing about zero use ColorBrewer's blue to red", async () => {
    expect(await quarters([-1e308, 1e308, 1e308, -1e308])).toEqual(['053061', '67001f', '67001f', '053061']);
  });

  test('a constant field has one colour', async () => {
    expect(await quarters([3, 3, 3, 3])).toEqual(Array(4).fill(PURPLE));
  });

  test('four axes show the middle slices of the middle volume', () => {
    const { slices } = viewOf(ramp([3, 2, 2, 2]), [1, 1, 1, 1], 64);
    expect(slices.map(({ label, values }) => [label, ...values])).toEqual([
      ['[1, 1, :, :]', 12, 13, 14, 15],
      ['[1, :, 1, :]', 10, 11, 14, 15],
      ['[1, :, :, 1]', 9, 11, 13, 15],
    ]);
  });

  test('a large plane is averaged, and a long curve keeps its spikes', () => {
    expect([...viewOf(ramp([4, 4]), [1, 1], 2).slices[0].values]).toEqual([2.5, 4.5, 10.5, 12.5]);
    const spike = ndarray(new Float32Array(1000).with(777, 5), [1000]);
    expect([...viewOf(spike, [1], 4).curve.greatest]).toEqual([0, 0, 0, 5]);
  });

  test.each([[[1]], [[700]], [[1, 900]], [[5, 1, 3]], [[2, 3, 4, 5]]])('shape %j is drawn', async (shape) => {
    await save(ramp(shape), file('any.png'), { title: 'θ 温度', unit: 'W/m²' });
    expect(read('any.png').data.includes(shape.length === 1 ? '31688e' : YELLOW, 0, 'hex')).toBe(true);
  });

  test.each([
    [0, 1, ['0', '0.2', '0.4', '0.6', '0.8', '1']],
    [1000.001, 1000.004, ['1000.001', '1000.002', '1000.003', '1000.004']],
    [-1e-5, 1e-5, ['-1e-5', '-5e-6', '0', '5e-6', '1e-5']],
  ])('the scale from %d to %d', (low, high, labels) => {
    expect(ticksOf({ low, high }).map((tick) => labelOf({ low, high }, tick))).toEqual(labels);
  });

  test('frames share one scale, and the animation holds the same pixels', () => {
    mkdirSync(file('frames'));
    const animation = new Animation(file('frames/u'), { title: 'u', unit: '', spacing: [1, 1] });
    for (const step of [0, 100]) animation.add(step, ndarray(Float32Array.of(step), [1, 1]));
    animation.finish(file('u.gif'));
    const names = readdirSync(file('frames'));
    expect(names).toEqual(['u_000000.png', 'u_000100.png']);
    const frames = names.map((name) => read(`frames/${name}`));
    expect(frames.map((frame) => colourAt(frame, 300, 300))).toEqual([PURPLE, YELLOW]);
    const gif = new omggif.GifReader(readFileSync(file('u.gif')));
    const rgba = Buffer.alloc(frames[1].data.length);
    gif.decodeAndBlitFrameRGBA(1, rgba);
    expect([gif.numFrames(), rgba.equals(frames[1].data)]).toEqual([2, true]);
  });

  test.each([[[9]], [[9, 9]], [[9, 9, 9]]])('the preview of %j fits the terminal', (shape) => {
    const options = { title: 'u', unit: 'K', spacing: shape.map(() => 1) };
    const text = preview(ramp(shape), options, { columns: 36, colourDepth: 24 });
    const lines = stripVTControlCharacters(text).split('\n');
    expect(Math.max(...lines.map((line) => line.length))).toBeLessThanOrEqual(36);
    expect(lines.at(-1)).toMatch(/^u +\d+ █+ \d+ K$/);
    expect(text).toContain('\x1b[38;2;253;231;37m');
  });
});
