// Kernels as one would write them by hand for one problem: sizes and coefficients are literals, multiplications may
// fuse, a test that the sizes make needless is left out, and an invocation marches with its column in registers.
// A list is several ways to write one kernel, of which the best counts.
import { WAVE_WEIGHTS } from '../gpu/problems.js';

/**
 * Covers `extents` cells. `start` and `cell` see the position as `i` (which marches), `j` and `k`, counted from 0.
 * `n` counts the cells that this invocation has done.
 */
function marching({ type = 'float', shape, extents = shape, ghosts, start, cell }, { workgroup, march }) {
  const local = workgroup.slice(0, shape.length);
  const counts = extents.with(0, Math.ceil(extents[0] / march)).reverse();
  const global = counts.map((count, dimension) => Math.ceil(count / local[dimension]) * local[dimension]);
  const names = ['i', 'j', 'k'].slice(0, shape.length).reverse();
  const outside = names.flatMap((name, dimension) =>
    global[dimension] > counts[dimension] ? `${name} >= ${extents.at(-1 - dimension)}` : [],
  );
  const position = names.map(
    (name, dimension) =>
      `int ${name} = (int)get_global_id(${dimension})${name === 'i' ? ` * ${march}` : ''};`,
  );
  const code = `
    __attribute__((reqd_work_group_size(${workgroup})))
    kernel void advance(global const ${type} *restrict u, global ${type} *restrict next, global const ${type} *restrict f) {
      ${position.join(' ')}
      ${outside.length > 0 ? `if (${outside.join(' || ')}) return;` : ''}
      ${start}
      #pragma unroll
      for (int n = 0; n < ${march}; n++, i++) {
        ${extents[0] % march > 0 ? `if (n > 0 && i == ${extents[0]}) break;` : ''}
        ${cell}
      }
    }`;
  return { code, global, local, shape, ghosts };
}

/** The outermost cells never change, so only the interior is launched. */
export function jacobi(shape, variant) {
  const [, columns] = shape;
  const start = `int at = (i + 1) * ${columns} + j + 1;
      float before = u[at - ${columns}], here = u[at];`;
  const cell = `float after = u[at + ${columns}];
        next[at] = 0.25f * (before + after + u[at - 1] + u[at + 1] + f[at]);
        before = here; here = after; at += ${columns};`;
  return marching({ shape, extents: shape.map((size) => size - 2), start, cell }, variant);
}

/** Insulated walls: a neighbour past a side is the cell itself. `around` sums those in the cell's own plane. */
function insulated(shape, variant, setUp, around) {
  const [planes, rows, columns] = shape;
  const plane = rows * columns;
  const start = `int at = i * ${plane} + j * ${columns} + k;
      u += at; next += at;
      ${setUp}
      float before = u[i > 0 ? ${-plane} : 0], here = u[0];`;
  const cell = `const int up = n * ${plane};
        float after = u[n < ${variant.march - 1} && ${planes % variant.march} == 0 || i < ${planes - 1} ? up + ${plane} : up];
        next[up] = here + 0.1f * (before + after + ${around} - 6.0f * here);
        before = here; here = after;`;
  return marching({ shape, start, cell }, variant);
}

/** A card prefers to choose addresses once, and a CPU's vector units to choose between values. */
export const heat = [
  (shape, variant) => {
    const [, rows, columns] = shape;
    const setUp = `global const float *north = u - (j > 0 ? ${columns} : 0), *south = u + (j < ${rows - 1} ? ${columns} : 0),
        *west = u - (k > 0), *east = u + (k < ${columns - 1});`;
    return insulated(shape, variant, setUp, 'north[up] + south[up] + west[up] + east[up]');
  },
  (shape, variant) => {
    const [, rows, columns] = shape;
    const around = `(j > 0 ? u[up - ${columns}] : here) + (j < ${rows - 1} ? u[up + ${columns}] : here)
          + (k > 0 ? u[up - 1] : here) + (k < ${columns - 1} ? u[up + 1] : here)`;
    return insulated(shape, variant, '', around);
  },
];

/** The arrays have a border of zeros, so no cell tests for a side. `next` comes in holding the step before. */
export function wave(shape, variant) {
  const [, rows, columns] = shape.map((size) => size + 8);
  const plane = rows * columns;
  const start = `int at = (i + 4) * ${plane} + (j + 4) * ${columns} + k + 4;
      float column[9];
      #pragma unroll
      for (int r = 0; r < 8; r++) column[r] = u[at + (r - 4) * ${plane}];`;
  const rings = [1, 2, 3, 4].map(
    (r) => `sum += ${WAVE_WEIGHTS[r]}f * (column[${4 - r}] + column[${4 + r}]
          + u[at - ${r * columns}] + u[at + ${r * columns}] + u[at - ${r}] + u[at + ${r}]);`,
  );
  const cell = `column[8] = u[at + ${4 * plane}];
        float sum = ${3 * WAVE_WEIGHTS[0]}f * column[4];
        ${rings.join('\n')}
        next[at] = 2.0f * column[4] - next[at] + f[at] * sum;
        #pragma unroll
        for (int r = 0; r < 8; r++) column[r] = column[r + 1];
        at += ${plane};`;
  return marching({ shape, ghosts: 4, start, cell }, variant);
}

/** On a torus. An invocation keeps the sums of three cells in each of its rows. */
export function life(shape, variant) {
  const [rows, columns] = shape;
  const start = `int west = j > 0 ? j - 1 : ${columns - 1}, east = j < ${columns - 1} ? j + 1 : 0;
      int row = (i > 0 ? i - 1 : ${rows - 1}) * ${columns};
      uchar above = u[row + west] + u[row + j] + u[row + east];
      row = i * ${columns};
      uchar here = u[row + j], level = u[row + west] + here + u[row + east];`;
  const cell = `row = (i < ${rows - 1} ? i + 1 : 0) * ${columns};
        uchar after = u[row + j], below = u[row + west] + after + u[row + east];
        uchar around = above + level + below - here;
        next[i * ${columns} + j] = (around | here) == 3;
        above = level; level = below; here = after;`;
  return marching({ type: 'uchar', shape, start, cell }, variant);
}
