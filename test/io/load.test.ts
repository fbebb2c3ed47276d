import fc from 'fast-check';
import { load, parseTable, readText, shapeOfFile, volume } from 'halocline';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { readJson } from '../../src/io/text/json.js';
import { png } from './png-writer.js';
import { fixture, scratchFolder } from './scratch.js';

const file = scratchFolder();
const field = (shape, type = 'f64') => volume({ shape, fields: { u: type }, boundary: 'edge' }).fields.u;

async function loaded(content, type = 'f64', name = 'input') {
  const path = file(name, content);
  const u = field(await shapeOfFile(path), type);
  await load(u, path, { onWarning() {} });
  return { shape: u.shape, values: [...u.data] };
}

describe('PNG', () => {
  const mapped = (rows, make) => rows.map((row) => row.map(make));
  const levels = Array.from({ length: 9 }, (_, y) => Array.from({ length: 11 }, (_, x) => (x * y + x) % 4));
  const greys = mapped(levels, (level) => 85 * level);
  const PLTE = [0, 85, 170, 255].flatMap((grey) => [grey, grey, grey]);

  describe.each([false, true])('interlaced: %s', (interlaced) => {
    test.each([
      ['grey', { depth: 2 }, (level) => level],
      ['grey', { depth: 4 }, (level) => 5 * level],
      ['grey', { depth: 8 }, (level) => 85 * level],
      ['grey', { depth: 16 }, (level) => 21845 * level],
      ['grey and alpha', { type: 4 }, (level) => [85 * level, 255]],
      ['colour', { type: 2 }, (level) => Array(3).fill(85 * level)],
      ['colour and alpha', { type: 6, depth: 16 }, (level) => [...Array(3).fill(21845 * level), 65535]],
      ['palette', { type: 3, depth: 2, chunks: { PLTE } }, (level) => level],
      ['palette', { type: 3, chunks: { PLTE } }, (level) => level],
    ])('%s %j gives the same brightness', async (_, options, sample) => {
      for (const type of ['f64', 'u8']) {
        const bytes = png(mapped(levels, sample), { ...options, interlaced });
        expect(await loaded(bytes, type)).toEqual({ shape: [9, 11], values: greys.flat() });
      }
    });
  });

  // prettier-ignore
  test.each([
    ['one bit', png([[0, 1]], { depth: 1 }), [0, 255]],
    ['luma', png([[[255, 0, 0], [0, 255, 0], [0, 0, 255]]], { type: 2 }), [76.245, 149.685, 29.07]],
    ['alpha over white', png([[[0, 0], [0, 51]]], { type: 4 }), [255, 204]],
    ['a transparent colour', png([[7, 8]], { chunks: { tRNS: [0, 7] } }), [255, 8]],
    ['a transparent palette entry', png([[0, 1]], { type: 3, chunks: { PLTE, tRNS: [0] } }), [255, 85]],
    ['all sixteen bits', png([[1, 40000]], { depth: 16 }), [1 / 257, 40000 / 257]],
    ['bytes after the end', Buffer.concat([png([[1, 2]]), Buffer.from('more')]), [1, 2]],
  ])('%s', async (_, bytes, expected) => {
    expect((await loaded(bytes)).values).toEqual(expected.map((value) => expect.closeTo(value, 10)));
  });

  test.each([
    [png([[1]], { claim: [60000, 60000] }), /cannot hold the 60000×60000 pixels/],
    [png([[1, 2]], { claim: [3, 2] }), /pixels are missing/],
    [png(greys).subarray(0, -20), /truncated/],
    [png([[1, 2]], { depth: 16 }), /would round to black/],
  ])('refuses case %#', async (bytes, message) => {
    await expect(loaded(bytes, 'u8')).rejects.toThrow(message);
  });
});

describe('grids', () => {
  const clean = '1.5,-2,3\n4,0.25,6e2\n';
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  const utf32 = (text) => Buffer.from(Uint32Array.from(text, (letter) => letter.codePointAt(0)).buffer);

  test.each([
    ['clean', clean],
    ['byte-order mark', `\ufeff${clean}`],
    ['UTF-16', utf16(`\ufeff${clean}`)],
    ['UTF-16, big-endian', utf16(`\ufeff${clean}`).swap16()],
    ['UTF-16 with no mark', utf16(clean)],
    ['UTF-32', utf32(`\ufeff${clean}`)],
    ['code page', Buffer.from(`Température (°C)\n${clean}`, 'latin1')],
    ['Windows line ends', clean.replaceAll('\n', '\r\n')],
    ['old Mac line ends', clean.replaceAll('\n', '\r')],
    ['semicolons and decimal commas', '1,5;-2;3\n4;0,25;6,0E+02'],
    ['tabs and decimal commas', '1,5\t-2\t3\n4\t0,25\t600'],
    ['quoted decimal commas', '"1,5",-2,3\n4,"0,25",600'],
    ['a declared separator', 'sep=;\n1.5;-2;3\n4;.25;600'],
    ['savetxt', '# run 3\n1.500e+00 -2.000e+00 3.000e+00\n4.000e+00 2.500e-01 6.000e+02\n# end'],
    ['aligned columns', '  1.5  \u22122 \t  3 # first\n\n    4 0.25  0.6D+03\n'],
    ['spaces after commas', '1.5, -2, +3,\n4, 0.25, 600,'],
    ['titles and names', `Results of run 3, 2024\n,,\nx,y,z\n${clean},,\n`],
    ['a margin', 'Plate;;;\n;1,5;-2;3\n;4;0,25;600'],
  ])('%s', async (_, content) => {
    expect(await loaded(content, 'f64', 'GRID.CSV')).toEqual({
      shape: [2, 3],
      values: [1.5, -2, 3, 4, 0.25, 600],
    });
  });

  test.each([
    ['1\n2\n', [1, 2]],
    ['20,5 300,25', [20.5, 300.25]],
    ['1.234;5.678', [1.234, 5.678]],
    ['nan -inf Inf', [NaN, -Infinity, Infinity]],
    ['"1,234.5",2', [1234.5, 2]],
    ['1.234,5;1 000;1,234', [1234.5, 1000, 1.234]],
  ])('%j has one axis', async (content, values) => {
    expect(await loaded(content)).toEqual({ shape: [values.length], values });
  });

  test.each([
    ['1,2\n\n3\n', /line 3: this row has 1 values, but line 1 has 2/],
    ['1,2,3\n4,,6', /line 2, column 2: the cell is empty/],
    [',2.5,3\n4,5,6', /line 1.* column 1 is empty/],
    ['1,2x,3\n4,5,6', /line 1, column 2: '2x' is not a number/],
    ['NA,NA\n4,5', /line 1, column 1: 'NA' is not/],
    ['1,2\n#N/A,5', /line 2, column 1: '#N\/A' is not/],
    ['1,2\n3,4\nTotal,6', /line 3, column 1: 'Total' is not/],
    ['a,1,2\nb,3,4', /line 1, column 1: 'a' is not/],
    ['1,5;2\n1.234;4', /line 1 has '1,5' and line 2 has '1.234', so it is unclear/],
    ['1,234\t2\n3\t4', /line 1 has '1,234', so it is unclear/],
    [',a,b\n0,1.5,2.5\n1,3.5,4.5', /line 1.*row labels/],
    ['0,1,2\n1.5,2.5,3.5', /line 1.*column numbers/],
    ['1.234;999', /line 1 has '1.234', so it is unclear/],
    ['', /has no rows of numbers/],
    ['1,2\0\0\x01', /is not text/],
    ['PK\x03\x04', /zip archive/],
  ])('%j is refused', async (content, message) => {
    await expect(loaded(content)).rejects.toThrow(message);
  });

  test('too many lines, or too long a line, is refused', async () => {
    await expect(loaded('1\n'.repeat(2 ** 22 + 1))).rejects.toThrow(/too large/);
    await expect(loaded('1,'.repeat(2 ** 23 + 1))).rejects.toThrow(/too large/);
  });

  test('a value that does not fit is named by its line, and the field is left alone', async () => {
    const u = field([2, 2], 'u8');
    await expect(load(u, file('a.csv', '# x\n1,2\n3,256'))).rejects.toThrow(
      /line 3, column 2: the value 256/,
    );
    expect([...u.data]).toEqual([0, 0, 0, 0]);
  });
});

describe('load', () => {
  test('goes by content, and fills a slice', async () => {
    const u = field([2, 2, 3, 4]);
    await load(u.pick(1), file('misnamed.csv', readFileSync(fixture('ramp-fortran.npy'))));
    expect([u.get(0, 1, 2, 3), u.get(1, 0, 1, 0), u.get(1, 1, 2, 3)]).toEqual([0, 4, 23]);
  });

  test('names both shapes', async () => {
    await expect(load(field([4, 3, 2]), fixture('ramp-f4.npy'))).rejects.toThrow(/2×3×4.*4×3×2. Transpose/);
  });

  test('says what is wrong with a path', async () => {
    execFileSync('mkfifo', [file('pipe')]);
    await expect(shapeOfFile(file('pipe'))).rejects.toThrow(/it is a pipe/);
    await expect(shapeOfFile(file('missing.npy'))).rejects.toThrow(/missing.npy: there is no such file/);
    await expect(shapeOfFile(file(''))).rejects.toThrow(/it is a folder/);
    await expect(shapeOfFile(file('text.npy', '1,2'))).rejects.toThrow(/is not a .npy file/);
  });
});

describe('tables', () => {
  const table = (text) =>
    parseTable({ path: 't.csv', text }, { name: 'text', heatCapacity: 'number', age: 'optional number' });

  test.each([
    'name,heatCapacity\nsoft tissue,2.5',
    'Tissues\nHeat capacity (J/kg/K);Note;Name\n2,5;a, b;soft tissue\n;;',
    'name,"Heat\ncapacity"\n-,J/kg/K\n"soft\ntissue",2.5',
    'name  heat_capacity\n"soft tissue"  2.5',
  ])('%j', (text) => {
    expect(table(text).map(({ values }) => values)).toEqual([{ name: 'soft tissue', heatCapacity: 2.5 }]);
  });

  test('a header alone has no rows', () => expect(table('name,heatCapacity')).toEqual([]));

  test.each([
    ['name,density\nfat,1', /no column 'heatCapacity'/],
    ['name,heatCapacity\nfat,2,5', /line 2: this row has 3 cells/],
    ['name,heatCapacity\nfat,1\nbone', /line 3, column 2: the cell is empty/],
    ['name,heatCapacity\nfat,n/a\nbone,1', /line 2, column 2: 'n\/a' is not/],
    ['heat capacity,heatCapacity\n1,2', /two columns/],
  ])('%j is refused', (text, message) => expect(() => table(text)).toThrow(message));
});

describe('JSON', () => {
  test('edited by hand', () => {
    const text = '\ufeff// mine\r\n{ "tiles": [2, 1,], /* deep */\u00a0"haloDepth": 4, }\r\n';
    expect(readJson(file('plan.json', Buffer.from(text, 'utf16le')))).toEqual({
      tiles: [2, 1],
      haloDepth: 4,
    });
  });

  test.each([
    ['{\n"a": 1\n"b": 2}', /line 3, column 1: not valid JSON \(comma expected/],
    ['{“a”: 1}', /line 1, column 2.*straight double quotes/],
    ['{"a": 1,\n"a": 2}', /line 2.*'a' appears twice/],
    ['['.repeat(100_000), /nested more than 32 deep/],
    ['', /not valid JSON/],
  ])('refuses case %#', (text, message) => expect(() => readJson(file('bad.json', text))).toThrow(message));
});

describe('damaged input is read or refused, and never crashes a reader', () => {
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('09,;."#\n (-')));
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(3), fc.array(byte, { maxLength: 3 })), {
    minLength: 1,
    maxLength: 3,
  });
  const loadAny = async (path) => load(field(await shapeOfFile(path), 'f32'), path, { onWarning() {} });

  test.each([
    ['a.npy', readFileSync(fixture('ramp-i2.npy')), loadAny],
    ['a.png', png([[1, 2, 3]], { depth: 4 }), loadAny],
    ['a.csv', 'Title\n"1,5";2\n3;4e1 # note\n', loadAny],
    [
      't.csv',
      'a,b\n1,"x"\n',
      (path) => parseTable({ path, text: readText(path) }, { a: 'number', b: 'text' }),
    ],
    ['a.json', '{"tiles": [2, 1], "kernels": {"march": 4}}', readJson],
  ])('%s', async (name, content, read) => {
    let refused = 0;
    const survives = fc.asyncProperty(edits, async (changes) => {
      const bytes = [...Buffer.from(content)];
      for (const [at, removed, added] of changes) bytes.splice(at % (bytes.length + 1), removed, ...added);
      try {
        await read(file(name, Uint8Array.from(bytes)));
      } catch (error) {
        if (error.name !== 'HaloclineError') throw error;
        refused++;
      }
    });
    await fc.assert(survives, { seed: 5, numRuns: 400 });
    expect(refused).toBeGreaterThan(50);
  });
});
