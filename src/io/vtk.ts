import { existsSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import { HaloclineError } from '../system/errors.js';
import { type Box, cellsIn, product } from '../volume/box.js';
import { arrayTypes, bytesOf, bytesPerCell, type FieldArray, type FieldType } from '../volume/field-type.js';
import { fieldInfo, type Volume } from '../volume/volume.js';
import { componentOf } from './components.js';
import { chunksOf, type ReadableCells, type StoredCells, typeOfCells } from './cells.js';
import { withInputFile, writeAtomically } from './file.js';
import { nameAtStep } from './file-names.js';
import { stretches } from './npy.js';
import { readText } from './text/decode.js';

export const MAX_VTK_AXES = 3;
const DATA_MARK = '<AppendedData encoding="raw">\n_';
const SIZE_PREFIX_BYTES = 8;
const vtkTypes: Record<FieldType, string> = { f32: 'Float32', f64: 'Float64', i32: 'Int32', u8: 'UInt8' };

/** Arrays of one shape, by name. */
export type NamedCells = readonly (readonly [name: string, cells: ReadableCells])[];

export function byComponent(name: string, cells: ReadableCells, components: number | undefined): NamedCells {
  if (components === undefined) return [[name, cells]];
  return Array.from({ length: components }, (_, index) => [`${name}[${index}]`, componentOf(cells, index)]);
}

/** What VTK can hold of some fields of a volume: each component as an array of its own, and nothing of fewer axes. */
export function vtkArraysOf(volume: Volume, fields: NamedCells): NamedCells {
  return fields.flatMap(([name, cells]): NamedCells => {
    const { axes, components } = fieldInfo(volume, name);
    return axes.length < volume.shape.length ? [] : byComponent(name, cells, components);
  });
}

function escapeXml(text: string): string {
  return text.replace(/\p{Cc}/gu, ' ').replace(/[<>&"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Writes VTK ImageData with a point for each cell. VTK's x varies fastest, so it is our last axis. */
export function writeVti(path: string, arrays: NamedCells, spacing?: readonly number[]): void {
  const { shape } = arrays[0][1];
  if (shape.length > MAX_VTK_AXES) {
    throw new HaloclineError(
      `Cannot write ${path}: VTK holds up to 3 axes, not ${shape.length}. Save a slice, such as field.pick(0), or use .npy.`,
    );
  }
  const xyz = (values: readonly number[]) => [...values.toReversed(), 1, 1, 1].slice(0, MAX_VTK_AXES);
  const extent = xyz(shape)
    .flatMap((size) => [0, size - 1])
    .join(' ');
  const bytesIn = (cells: ReadableCells) => product(shape) * bytesPerCell(typeOfCells(cells));
  let offset = 0;
  const declarations = arrays.map(([name, cells]) => {
    const attributes = `type="${vtkTypes[typeOfCells(cells)]}" Name="${escapeXml(name)}" offset="${offset}"`;
    offset += SIZE_PREFIX_BYTES + bytesIn(cells);
    return `        <DataArray ${attributes} format="appended"/>`;
  });
  writeAtomically(path, (write) => {
    write(`<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
  <ImageData WholeExtent="${extent}" Origin="0 0 0" Spacing="${xyz(spacing ?? []).join(' ')}">
    <Piece Extent="${extent}">
      <PointData Scalars="${escapeXml(arrays[0][0])}">
${declarations.join('\n')}
      </PointData>
    </Piece>
  </ImageData>
  ${DATA_MARK}`);
    for (const [, cells] of arrays) {
      write(bytesOf(BigUint64Array.of(BigInt(bytesIn(cells)))));
      for (const chunk of chunksOf(cells)) write(chunk);
    }
    write('\n  </AppendedData>\n</VTKFile>\n');
  });
}

/** Enough for the XML of 256 arrays. */
const MAX_XML_BYTES = 2 ** 18;

/** An array in a file that `writeVti` wrote, if it has one of that name and type. Its cells stay on the disk. */
export function openVti(path: string, name: string, type: FieldType, axes: number): StoredCells | undefined {
  const head = withInputFile(path, (file) => file.read(0, MAX_XML_BYTES));
  const dataStart = head.indexOf(DATA_MARK) + DATA_MARK.length;
  const xml = head.toString('utf8', 0, dataStart);
  const [, offset] = xml.split(`type="${vtkTypes[type]}" Name="${escapeXml(name)}" offset="`);
  const extent = /WholeExtent="0 (\d+) 0 (\d+) 0 (\d+)"/.exec(xml);
  if (!offset || !extent) return undefined;
  const shape = extent
    .slice(1, 1 + axes)
    .map((last) => Number(last) + 1)
    .reverse();
  const first = dataStart + parseInt(offset) + SIZE_PREFIX_BYTES;
  const read = (box: Box): FieldArray => {
    const cells = new arrayTypes[type](cellsIn(box));
    withInputFile(path, (file) => {
      let done = 0;
      for (const { piece, first: cell } of stretches(shape, box))
        file.readInto(
          bytesOf(cells.subarray(done, (done += cellsIn(piece)))),
          first + cell * bytesPerCell(type),
        );
    });
    return cells;
  };
  return { shape, type, read };
}

/** The steps that a .pvd file lists. */
export function stepsInCollection(path: string): number[] {
  if (!existsSync(path)) return [];
  return Array.from(readText(path).matchAll(/<DataSet timestep="(\d+)"/g), (match) => Number(match[1]));
}

/** The .vti file of one step, beside the .pvd file at `path`. */
export function vtiAtStep(path: string, step: number): string {
  return join(dirname(path), `${nameAtStep(basename(path, extname(path)), step)}.vti`);
}

/** Writes a step's .vti file, and lists it in the .pvd file at `path` after the entries from earlier steps. */
export function addToSeries(
  path: string,
  step: number,
  arrays: NamedCells,
  spacing?: readonly number[],
): void {
  writeVti(vtiAtStep(path, step), arrays, spacing);
  const entries = [...stepsInCollection(path).filter((earlier) => earlier < step), step].map(
    (at) => `    <DataSet timestep="${at}" file="${escapeXml(basename(vtiAtStep(path, at)))}"/>`,
  );
  writeAtomically(path, (write) =>
    write(`<?xml version="1.0"?>
<VTKFile type="Collection" version="1.0">
  <Collection>
${entries.join('\n')}
  </Collection>
</VTKFile>
`),
  );
}
