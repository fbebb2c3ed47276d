import * as halocline from 'halocline';
import { tileGrids } from '../../src/halo/grids.js';
import { compile } from '../../src/stencil/compile.js';
import { shapeOf } from '../../src/volume/box.js';
import { multigridOn } from '../runtime/solvers/samples.js';

function tilesUnder(shape, tileSizes) {
  const grids = tileGrids(compile(multigridOn(halocline, { shape }).cycling), tileSizes, 1);
  return grids
    .toSorted((a, b) => b.halos.program.shape[0] - a.halos.program.shape[0])
    .map(({ halos, parents }) =>
      halos.tiling.boxes.map((box, tile) => `${shapeOf(box).join('x')} with ${parents[tile]}`),
    );
}

test('coarse grids are cut where the finest is, and gather onto fewer tiles as they get small', () => {
  expect(
    tilesUnder(
      [1024, 1024],
      [
        [512, 512],
        [768, 256],
      ],
    ).slice(0, 5),
  ).toEqual([
    ['512x768 with 0', '512x256 with 1', '512x768 with 2', '512x256 with 3'],
    ['256x384 with 0', '256x128 with 1', '256x384 with 2', '256x128 with 3'],
    ['256x192 with 0', '256x64 with 1'],
    ['128x128 with 0'],
    ['64x64 with 0'],
  ]);
});

test('a tile too thin to have a coarse cell of its own gets none', () => {
  expect(tilesUnder([9, 8], [[3, 1, 5], [8]])[1]).toEqual(['2x4 with 0', '1x4 with 1', '2x4 with 2']);
  expect(tilesUnder([8, 8], [[3, 1, 4], [8]])[1]).toEqual(['2x4 with 0', '2x4 with 2']);
});
