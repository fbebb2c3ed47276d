/** TIFF pictures and stacks, with their values as stored. */
import { inflateSync } from 'node:zlib';
import { GeoTIFF, type GeoTIFFImage, getDecoder, type Pool } from 'geotiff';
import { HaloclineError, messageOf } from '../../system/errors.js';
import { formatShape } from '../../system/format.js';
import { product } from '../../volume/box.js';
import { isFloat } from '../../volume/field-type.js';
import { type ArrayFile, cellLocation, checkSize, damaged, swapBytes } from '../array-file.js';
import { withInputFile } from '../file.js';
import { brightnessOf } from './brightness.js';
import { unpackLzw } from './lzw.js';

const FORMAT = 'TIFF';
const MAX_PAGES = 2 ** 16;
/** The library unpacks PackBits into plain arrays, which take eight times the room. */
const MAX_SLOW_BLOCK_BYTES = 2 ** 26;
const [UNPACKED, LZW, JPEG, PACKBITS, ZSTD] = [1, 5, 7, 32773, 50000];
const DEFLATE = [8, 32946];
const [GREY_OR_PALETTE, RGB, YCBCR] = [[0, 1, 3], 2, 6];
const [SIGNED, FLOAT] = [2, 3];
const FLOAT_PREDICTOR = 3;
const [BITS_PER_SAMPLE, IMAGE_DEPTH] = [258, 32997];
const [PREMULTIPLIED_ALPHA, ALPHA] = [1, 2];
/** The bits of NewSubfileType that mark a thumbnail and a mask. */
const NOT_A_PAGE = 0b101;

type LoadedTag = Parameters<GeoTIFFImage['fileDirectory']['getValue']>[0];

function tagOf(page: GeoTIFFImage, tag: string | number, otherwise: number): number {
  const value = page.fileDirectory.getValue(tag as LoadedTag) as number | ArrayLike<number> | undefined;
  return typeof value === 'object' ? value[0] : (value ?? otherwise);
}

async function pagesOf(path: string, size: number): Promise<GeoTIFFImage[]> {
  const fetch = async (slices: { offset: number; length: number }[]) =>
    slices.map(
      ({ offset, length }) =>
        Uint8Array.from(withInputFile(path, (file) => file.read(offset, length))).buffer,
    );
  const tiff = await GeoTIFF.fromSource({ fetch, fileSize: size } as unknown as GeoTIFF['source']);
  // Tags that the library loads later, it reads as little-endian in any file.
  tiff.parser.eager = true;
  const pages: GeoTIFFImage[] = [];
  const seen = new Set<number>();
  for (let index = 0; index < MAX_PAGES; index++) {
    const page = await tiff.getImage(index);
    // The format has this default, and the library does not.
    if (!page.fileDirectory.hasTag(BITS_PER_SAMPLE))
      page.fileDirectory.actualizedFields.set(BITS_PER_SAMPLE, [1]);
    if (index === 0 || !(tagOf(page, 'NewSubfileType', 0) & NOT_A_PAGE)) pages.push(page);
    const next = page.fileDirectory.nextIFDByteOffset;
    if (next === 0) return pages;
    if (seen.has(next) || next >= size) throw new Error('its list of pages is broken');
    seen.add(next);
  }
  throw new HaloclineError(`${path} has more than ${MAX_PAGES} pages. Save the stack as .npy.`);
}

/** What must be the same on every page. */
function layoutOf(page: GeoTIFFImage) {
  return {
    height: page.getHeight(),
    width: page.getWidth(),
    samples: page.getSamplesPerPixel(),
    bits: page.getBitsPerSample(),
    format: page.getSampleFormat(),
    colours: tagOf(page, 'PhotometricInterpretation', 1),
  };
}

const blockBytes = (page: GeoTIFFImage) =>
  page.getTileWidth() * page.getTileHeight() * page.getBytesPerPixel();

/** Whether a page lists as many strips or tiles as its size takes. */
function listsEveryBlock(page: GeoTIFFImage): boolean {
  const listed = page.fileDirectory.getValue((page.isTiled ? 'TileOffsets' : 'StripOffsets') as LoadedTag);
  const needed =
    Math.ceil(page.getHeight() / page.getTileHeight()) * Math.ceil(page.getWidth() / page.getTileWidth());
  return ((listed as ArrayLike<number> | undefined)?.length ?? 1) >= needed;
}

/** The library finds that bytes are missing only by reading past them. */
function explained(path: string, error: unknown): HaloclineError {
  if (error instanceof HaloclineError) return error;
  const detail = messageOf(error);
  return damaged(path, FORMAT, detail.includes('outside the bounds') ? 'part of it is missing' : detail);
}

/** What a page has that the library would misread or cannot read, if anything. */
function obstacleIn(page: GeoTIFFImage): string | undefined {
  const { bits, format, colours } = layoutOf(page);
  const compression = tagOf(page, 'Compression', UNPACKED);
  if (![UNPACKED, LZW, JPEG, PACKBITS, ZSTD, ...DEFLATE].includes(compression))
    return `compression ${compression}`;
  const widths = format === FLOAT ? [16, 32, 64] : [8, 16, 32];
  if (
    format > FLOAT ||
    !(widths.includes(bits) || (format < SIGNED && bits >= 1 && bits < 16 && page.getSamplesPerPixel() === 1))
  )
    return `${bits}-bit samples of format ${format}`;
  if (compression === JPEG && (bits !== 8 || colours === RGB)) return 'this kind of JPEG';
  if (![...GREY_OR_PALETTE, RGB].includes(colours) && !(colours === YCBCR && compression === JPEG))
    return `colour space ${colours}`;
  if (tagOf(page, 'FillOrder', 1) !== 1) return 'its bits in reverse order';
  if (tagOf(page, IMAGE_DEPTH, 1) !== 1) return 'several slices in one page';
  if (compression === PACKBITS && blockBytes(page) > MAX_SLOW_BLOCK_BYTES)
    return 'a PackBits strip of over 64 MiB';
  return undefined;
}

/** The axes before the rows: as ImageJ or tifffile describes them, or else one for the pages. */
function stackShape(path: string, description: string, planes: number, plane: readonly number[]): number[] {
  const count = (key: string) => Number(new RegExp(`^${key}=(\\d+)`, 'm').exec(description)?.[1] ?? 1);
  const listed = /^\{"shape": \[([\d, ]+)\]/.exec(description)?.[1].split(',').map(Number) ?? [];
  const isImageJ = description.startsWith('ImageJ');
  const stated = isImageJ
    ? ['frames', 'slices', 'channels'].map(count).filter((size) => size > 1)
    : `${listed.slice(-2)}` === `${plane}`
      ? listed.slice(0, -2)
      : [];
  if (product(stated) > planes && planes === 1)
    throw new HaloclineError(
      `${path} describes ${product(stated)} pages, but lists one. Save the stack as .npy, or as an ordinary TIFF.`,
    );
  return product(stated) === planes ? stated : [planes];
}

/** A page's samples. The library undoes predictors and unpacks bits as if every file were little-endian, so it gets that. */
async function samplesOf(page: GeoTIFFImage, bigEndian: boolean): Promise<ArrayLike<number>[]> {
  const bits = page.getBitsPerSample();
  const swaps = bigEndian && bits % 8 === 0 && tagOf(page, 'Predictor', 1) !== FLOAT_PREDICTOR;
  const bindParameters: Pool['bindParameters'] = (compression, parameters) => ({
    async decode(packed) {
      const decoder = await getDecoder(compression, parameters);
      const unpackInLibrary = decoder.decodeBlock.bind(decoder);
      const unpack = (block: ArrayBufferLike) => {
        if (compression === LZW) return unpackLzw(new Uint8Array(block), blockBytes(page)).buffer;
        if (!DEFLATE.includes(compression)) return unpackInLibrary(block);
        return new Uint8Array(inflateSync(block as ArrayBuffer, { maxOutputLength: 2 * blockBytes(page) }))
          .buffer;
      };
      decoder.decodeBlock = async (block) => {
        const bytes = await unpack(block);
        if (swaps)
          swapBytes(Buffer.from(bytes, 0, bytes.byteLength - (bytes.byteLength % (bits / 8))), bits / 8);
        return bytes;
      };
      return decoder.decode(packed);
    },
  });
  page.littleEndian = true;
  return page.readRasters({ pool: { bindParameters } as Pool });
}

async function open(path: string, size: number): Promise<ArrayFile> {
  checkSize(path, size);
  const pages = await pagesOf(path, size);
  const [first] = pages;
  const bigEndian = !first.littleEndian;
  const { height, width, samples, bits, format, colours } = layoutOf(first);
  if (!(height > 0 && width > 0 && first.getTileWidth() > 0 && first.getTileHeight() > 0))
    throw new Error('it has no pixels');
  for (const [index, page] of pages.entries()) {
    const obstacle = obstacleIn(page);
    if (obstacle)
      throw new HaloclineError(
        `${path} has ${obstacle}, which cannot be read. Save it as a plain grey TIFF, or as .npy.`,
      );
    if (JSON.stringify(layoutOf(page)) === JSON.stringify(layoutOf(first))) continue;
    throw new HaloclineError(
      `${path} is no stack: page ${index + 1} (${formatShape([page.getHeight(), page.getWidth()])}) differs in size or type ` +
        `from the first (${formatShape([height, width])}). Save the pages that you need in a file of their own.`,
    );
  }
  checkSize(path, pages.length * height * width * first.getBytesPerPixel(), [pages.length, height, width]);
  checkSize(path, blockBytes(first));
  if (
    tagOf(first, 'Compression', UNPACKED) === UNPACKED &&
    (pages.length * height * width * samples * bits) / 8 > size
  )
    throw new Error(
      `its ${size} bytes cannot hold the ${formatShape([height, width])} pixels that it claims`,
    );
  if (!pages.every(listsEveryBlock))
    throw new Error(`it lists only some of the ${formatShape([height, width])} pixels that it claims`);

  const description = String((await first.fileDirectory.loadValue('ImageDescription')) ?? '');
  const [extra] = (await first.fileDirectory.loadValue('ExtraSamples')) ?? [];
  // tifffile stores a stack of three or four slices as the planes of a colour picture.
  const isStackInPlanes = first.planarConfiguration === 2 && description.startsWith('{"shape"');
  const isColour = colours === RGB && samples >= 3 && !isStackInPlanes;
  const hasAlpha = [PREMULTIPLIED_ALPHA, ALPHA].includes(extra) && !isStackInPlanes;
  const planes = isColour || hasAlpha || colours === YCBCR ? 1 : samples;
  const shape = [...stackShape(path, description, pages.length * planes, [height, width]), height, width];
  const white = format === FLOAT ? 1 : 2 ** bits - 1;
  return {
    shape,
    integers: format !== FLOAT && !isColour && !hasAlpha,
    locationOf: cellLocation(path, shape),
    async *chunks(type) {
      for (const page of pages) {
        const values = await samplesOf(page, bigEndian).catch((error) =>
          Promise.reject(explained(path, error)),
        );
        if (!isColour && !hasAlpha) {
          yield* values.slice(0, planes);
          continue;
        }
        const [red, green, blue] = isColour ? values : [values[0], values[0], values[0]];
        const alpha = hasAlpha ? values[isColour ? 3 : 1] : undefined;
        yield new Float64Array(height * width).map((_, at) => {
          const opacity = alpha ? alpha[at] / white : 1;
          const grey =
            brightnessOf(red[at], green[at], blue[at]) * (extra === ALPHA ? opacity : 1) +
            white * (1 - opacity);
          return isFloat(type) || format === FLOAT ? grey : Math.round(grey);
        });
      }
    },
  };
}

export function openTiff(path: string, size: number): Promise<ArrayFile> {
  return open(path, size).catch((error) => Promise.reject(explained(path, error)));
}
