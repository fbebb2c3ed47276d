/** Tells a file's format from its first bytes. */
import { constants, gunzipSync } from 'node:zlib';
import { HaloclineError } from '../../system/errors.js';
import { withInputFile } from '../file.js';
import { NPY_MAGIC } from '../npy-header.js';

export type Format = 'npy' | 'npz' | 'nifti' | 'png' | 'tiff' | 'text';

export interface FileStart {
  readonly format: Format;
  /** The first bytes, unpacked if the file is `gzipped`. */
  readonly start: Buffer;
  readonly gzipped: boolean;
  readonly size: number;
}

const START_BYTES = 4096;
const MAGIC: [magic: string, format: Format][] = [
  [NPY_MAGIC, 'npy'],
  ['PK\x03\x04', 'npz'],
  ['PK\x05\x06', 'npz'],
  ['\x89PNG', 'png'],
  ...['II*\0', 'MM\0*', 'II+\0', 'MM\0+'].map((magic): [string, Format] => [magic, 'tiff']),
];
/** These only keep a damaged binary file from being taken for text. */
const EXTENSIONS: [RegExp, Format][] = [
  [/\.npy$/i, 'npy'],
  [/\.npz$/i, 'npz'],
  [/\.png$/i, 'png'],
  [/\.tiff?$/i, 'tiff'],
  [/\.nii(\.gz)?$/i, 'nifti'],
];

const asNpy = (array: string) => `Save the array as .npy, in Python with numpy.save('array.npy', ${array})`;
const FROM_HDF5 = asNpy("h5py.File(path)['name'][...]");
const FROM_RAW =
  asNpy("numpy.fromfile(path, dtype='float32').reshape(nz, ny, nx)") + ', given its type and shape';
const AS_PNG = 'Convert it to PNG or TIFF';

/** Formats that users may well try, by their first bytes. */
const UNREADABLE: [magic: RegExp, what: string, remedy: string][] = [
  [/^MATLAB 7\.3/, 'a MATLAB file', `${FROM_HDF5}. Add .T to keep MATLAB's order of axes`],
  [/^MATLAB /, 'a MATLAB file', asNpy("scipy.io.loadmat(path)['name']")],
  [/^(.{512}|.{1024}|.{2048})?\x89HDF/s, 'an HDF5 or NetCDF-4 file', FROM_HDF5],
  [/^CDF[^ -~\s]/, 'a NetCDF file', asNpy("xarray.open_dataset(path)['name'].values")],
  [/^.{128}DICM/s, 'a DICOM file', 'Convert the series to NIfTI, as with dcm2niix'],
  [/^\xd0\xcf.\xe0/, 'an Office document', 'Save the sheet as CSV'],
  [/^\xff\xd8\xff/, 'a JPEG picture', AS_PNG],
  [/^GIF8/, 'a GIF picture', AS_PNG],
];

export function niftiVersionOf(start: Buffer): 1 | 2 | undefined {
  if (/^n[+i]1\0$/.test(start.toString('latin1', 344, 348))) return 1;
  return /^n[+i]2\0$/.test(start.toString('latin1', 4, 8)) ? 2 : undefined;
}

function unpackStart(packed: Buffer): Buffer {
  try {
    return gunzipSync(packed, { finishFlush: constants.Z_SYNC_FLUSH }).subarray(0, START_BYTES);
  } catch {
    return Buffer.alloc(0);
  }
}

const unreadable = (path: string, what: string, remedy: string) =>
  new HaloclineError(`${path} is ${what}, which cannot be read. ${remedy}.`);

/** For a file that is of no known format, and holds no grid of text. */
export function rawFileError(path: string): HaloclineError {
  const remedy = /\.mat$/i.test(path) ? asNpy("scipy.io.loadmat(path)['name']") : FROM_RAW;
  return new HaloclineError(`${path} is not text, and has no header that says what it holds. ${remedy}.`);
}

export function detectFormat(path: string): FileStart {
  const { first, size } = withInputFile(path, (file) => ({
    first: file.read(0, START_BYTES),
    size: file.size,
  }));
  const gzipped = first[0] === 0x1f && first[1] === 0x8b;
  const start = gzipped ? unpackStart(first) : first;
  const text = start.toString('latin1');
  const found = niftiVersionOf(start) ? 'nifti' : MAGIC.find(([magic]) => text.startsWith(magic))?.[1];
  const known = found ? undefined : UNREADABLE.find(([magic]) => magic.test(text));
  if (known) throw unreadable(path, known[1], known[2]);
  const format = found ?? EXTENSIONS.find(([extension]) => extension.test(path))?.[1] ?? 'text';
  if (gzipped && format !== 'nifti') throw unreadable(path, 'compressed with gzip', 'Unpack it first');
  return { format, start, gzipped, size };
}
