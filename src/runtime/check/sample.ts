/** A small stencil that uses every type and most kinds of arithmetic, with its answer from plain JavaScript. */
import { stencil } from '../../stencil/stencil.js';
import { product } from '../../volume/box.js';
import { arrayTypes, type FieldArray } from '../../volume/field-type.js';
import { volume } from '../../volume/volume.js';

export type RealType = 'f32' | 'f64';

export const SAMPLE_STEPS = 4;

/** No length is a multiple of a workgroup's, and the first is that of one device's tile. */
const TILE_SHAPE = [9, 11, 37];

/** Values are near 1. A driver that rounds otherwise is well within these, and one that computes f64 as f32 is not. */
const TOLERANCES = { f32: 2e-5, f64: 1e-12 };

type Name = 'real' | 'whole' | 'byte';
type Fields = Record<Name, FieldArray>;
type Readers = Record<Name, (x: number, y: number, z: number) => number>;

const operator = ({ real, whole, byte }: Readers): Record<Name, number> => {
  const centre = real(0, 0, 0);
  const around =
    real(-1, 0, 0) + real(1, 0, 0) + real(0, -1, 0) + real(0, 1, 0) + real(0, 0, -1) + real(0, 0, 1);
  return {
    real: 0.3 * centre + 0.1 * around + Math.sin(centre) / Math.sqrt(25 + Math.exp(centre)),
    whole: (whole(-1, 0, 0) * 31 + whole(0, 1, 0) - byte(0, 0, 1)) % 1009,
    byte: whole(0, 0, 0) > 500 ? byte(1, 0, 0) ^ 85 : byte(0, 0, -1),
  };
};

/** The first axis is periodic, and the others repeat their edge. */
function stepOnHost(fields: Fields, type: RealType, [length, rows, columns]: number[]): Fields {
  const cells = fields.real.length;
  const next = {
    real: new arrayTypes[type](cells),
    whole: new Int32Array(cells),
    byte: new Uint8Array(cells),
  };
  let [x, y, z] = [0, 0, 0];
  const within = (index: number, count: number) => Math.max(0, Math.min(count - 1, index));
  const reader = (data: FieldArray) => (dx: number, dy: number, dz: number) =>
    data[(((x + dx + length) % length) * rows + within(y + dy, rows)) * columns + within(z + dz, columns)];
  const readers = { real: reader(fields.real), whole: reader(fields.whole), byte: reader(fields.byte) };
  for (let cell = 0; cell < cells; cell++) {
    [x, y, z] = [Math.floor(cell / columns / rows), Math.floor(cell / columns) % rows, cell % columns];
    ({ real: next.real[cell], whole: next.whole[cell], byte: next.byte[cell] } = operator(readers));
  }
  return next;
}

/** A sample for so many devices, and the way to find what is wrong with it after `SAMPLE_STEPS`. */
export function sampleFor(type: RealType, deviceCount: number) {
  const shape: [number, number, number] = [deviceCount * TILE_SHAPE[0], TILE_SHAPE[1], TILE_SHAPE[2]];
  const box = volume({
    shape,
    fields: { real: type, whole: 'i32', byte: 'u8' },
    boundary: ['periodic', 'edge', 'edge'],
  });
  const fields = { real: box.fields.real.data, whole: box.fields.whole.data, byte: box.fields.byte.data };
  for (let cell = 0; cell < product(shape); cell++) {
    fields.real[cell] = Math.cos(cell * cell);
    fields.whole[cell] = (cell * 7919) % 1009;
    fields.byte[cell] = cell * 101;
  }
  let expected: Fields = fields;
  for (let step = 0; step < SAMPLE_STEPS; step++) expected = stepOnHost(expected, type, shape);

  /** `total` is the stencil's one reduction. */
  function findFault(total: number): string | undefined {
    for (const name of ['real', 'whole', 'byte'] as const) {
      const tolerance = name === 'real' ? TOLERANCES[type] : 0;
      const wrong = fields[name].filter(
        (value, cell) => !(Math.abs(value - expected[name][cell]) <= tolerance),
      );
      const fieldType = { real: type, whole: 'i32', byte: 'u8' }[name];
      if (wrong.length > 0)
        return `${wrong.length} of ${product(shape)} ${fieldType} cells differ from the CPU's`;
    }
    const sum = [...expected.whole].reduce((sum, value) => sum + value);
    return total === sum ? undefined : `a sum is ${total}, and the CPU's is ${sum}`;
  }

  const sample = stencil(box)
    .apply(operator)
    .reduce('total', 'sum', ({ whole }) => whole(0, 0, 0));
  return { stencil: sample, findFault };
}
