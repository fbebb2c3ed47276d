/** Every app against a plain C loop, with the default plan. */
import { againstC } from '../against-c.js';
import { copyBandwidth } from '../bandwidth.js';
import { noCompiler } from '../c-loop.js';
import { nameOfShape } from '../harness.js';

const SQUARE = [4096, 4096];
const CUBE = [256, 256, 256];

/** Title, problem, shape, steps, and the target on each device. */
const rows = [
  ['Jacobi (Laplace)', 'laplace', SQUARE, 128, { native: 2.7, wasm: 1.3 }],
  ['Jacobi (Poisson)', 'jacobi', SQUARE, 128, { native: 2.7, wasm: 1.3 }],
  ['Heat', 'heat', CUBE, 128, { native: 1.8, wasm: 0.9 }],
  ['Hyperthermia', 'hyperthermia', CUBE, 64, { native: 1.3 }],
  ['Wave', 'wave', CUBE, 64, { native: 1.3 }],
  ['Life', 'life', SQUARE, 256, { native: 1.3 }],
  ['Reverse-edge', 'reverse-edge', SQUARE, 64, { native: undefined }],
  ['Sobel', 'sobel', SQUARE, 64, { native: 1.2 }],
  ['Himeno', 'himeno', [128, 128, 256], 64, { native: undefined }],
  ['Swim', 'swim', [1536, 1536], 64, { native: undefined }],
  ['Tricubic', 'tricubic', [160, 160, 160], 64, { native: undefined }],
];

export default ({ quick }) => [
  {
    name: 'Copy bandwidth, plain OpenMP C',
    unit: 'GB/s',
    measure: async () => (noCompiler ? { skipped: noCompiler } : { value: await copyBandwidth(quick) }),
  },
  ...rows.flatMap(([title, problem, full, steps, targets]) => {
    const shape = quick ? full.map(() => (full.length === 2 ? 192 : 40)) : full;
    return Object.entries(targets).map(([device, atLeast]) => ({
      name: `${title} ${nameOfShape(shape)}, ${device}`,
      against: 'plain OpenMP C',
      atLeast,
      measure: () => againstC(problem, shape, `cpu:${device}`, quick ? 64 : steps),
    }));
  }),
];
