import { HaloclineError } from '../../system/errors.js';
import { formatBytes } from '../../system/format.js';
import { withInputFile } from '../file.js';

/** Half of the longest string that Node allows. */
const MAX_TEXT_BYTES = 2 ** 28;

export class NotTextError extends HaloclineError {}

/** A file's text, as `readText` gives it. */
export interface TextFile {
  /** Names the file in errors. */
  readonly path: string;
  /** With `\n` line ends. */
  readonly text: string;
}

function decodeUtf32(bytes: Buffer, bigEndian: boolean): string {
  let text = '';
  for (let at = 0; at < bytes.length; at += 4) {
    text += String.fromCodePoint(bigEndian ? bytes.readUInt32BE(at) : bytes.readUInt32LE(at));
  }
  return text;
}

/** Wide encodings show in a byte-order mark, or else in the zeros around the first character. */
function decode(bytes: Buffer): string {
  const start = bytes.toString('hex', 0, 4);
  const strictly = (encoding: string) => new TextDecoder(encoding, { fatal: true }).decode(bytes);
  if (/^(fffe0000|..000000)/.test(start)) return decodeUtf32(bytes, false);
  if (/^(0000feff|000000..)/.test(start)) return decodeUtf32(bytes, true);
  if (/^(fffe|..00)/.test(start)) return strictly('utf-16le');
  if (/^(feff|00)/.test(start)) return strictly('utf-16be');
  try {
    return strictly('utf-8');
  } catch {
    // Code pages agree on digits and punctuation, so a wrong guess here can only misspell a title or a name.
    return new TextDecoder('windows-1252').decode(bytes);
  }
}

/**
 * The text of a file in any usual encoding, with `\n` line ends and without invisible marks.
 *
 * @example
 * const lines = readText('materials.csv').split('\n');
 */
export function readText(path: string): string {
  return readTextUpTo(MAX_TEXT_BYTES, path);
}

export function readTextUpTo(maxBytes: number, path: string): string {
  const bytes = withInputFile(path, (file) => {
    if (file.size <= maxBytes) return file.read(0, file.size);
    throw new HaloclineError(
      `${path} is too large: it has ${formatBytes(file.size)}, and the limit for such a text file is ` +
        `${formatBytes(maxBytes)}. Large arrays belong in .npy files.`,
    );
  });
  const notText = new NotTextError(`${path} is not text, or is damaged. Save it as UTF-8 text.`);
  let text: string;
  try {
    text = decode(bytes);
  } catch {
    throw notText;
  }
  if (text.includes('\0')) throw notText;
  return (text.endsWith('\x1a') ? text.slice(0, -1) : text)
    .replace(/\r\r?\n|\r/g, '\n')
    .replace(/[\ufeff\u200b\u200e\u200f]/g, '');
}
