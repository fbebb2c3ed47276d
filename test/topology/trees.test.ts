import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { drawTree, narrowLinkWarnings } from '../../src/topology/describe.js';
import { readHwloc } from '../../src/topology/tree/hwloc.js';
import { readSysfsTree } from '../../src/topology/tree/sysfs.js';
import { gpusIn, pcieLink } from '../../src/topology/tree/tree.js';
import { scratchFolder } from '../io/scratch.js';

const folder = scratchFolder()('');

test('x16 links have the data rates of each PCIe generation', () => {
  const rates = [2.5, 5, 8, 16, 32, 64].map(
    (speed) => +(pcieLink(speed, 16).bytesPerSecond / 1e9).toFixed(2),
  );
  expect(rates).toEqual([4, 8, 15.75, 31.51, 63.02, 121]);
});

describe('sysfs', () => {
  /** A function's folder lies inside its bridge's, and the bus's list links to it. */
  function add(path, speed?, width?, maxWidth?, numaNode?) {
    const own = join(folder, 'devices', path);
    mkdirSync(own, { recursive: true });
    mkdirSync(join(folder, 'bus/pci/devices'), { recursive: true });
    symlinkSync(join('../../../devices', path), join(folder, 'bus/pci/devices', basename(path)));
    const attributes = {
      current_link_speed: speed,
      current_link_width: width,
      max_link_width: maxWidth,
      numa_node: numaNode,
    };
    for (const [name, value] of Object.entries(attributes))
      if (value !== undefined) writeFileSync(join(own, name), `${value}\n`);
  }
  const upstream = 'pci0000:00/0000:00:01.0/0000:01:00.0';
  add(upstream, '8.0 GT/s PCIe', 8, 16);
  add(`${upstream}/0000:02:08.0/0000:03:00.0`, '8.0 GT/s PCIe', 16, 16, 0);
  add(`${upstream}/0000:02:10.0/0000:04:00.0`, '2.5 GT/s PCIe', 16, 16, 0);
  add('pci0000:80/0000:80:01.0/0000:81:00.0', '5 GT/s', 4, 16, 1);
  add('pci0000:00/0000:00:02.0', 'Unknown', 0, 255, -1);
  const addresses = [
    '0000:00:02.0',
    '0000:03:00.0',
    '0000:04:00.0',
    '0000:81:00.0',
    '0000:99:00.0',
    undefined,
  ];
  const gpus = addresses.map((address, place) => ({ label: `gpu:${place}`, address }));

  test('gives switches, links and NUMA nodes, and does without what is missing', () => {
    expect(drawTree(readSysfsTree(gpus, folder))).toEqual([
      'this machine',
      '├─ gpu:5',
      '├─ gpu:0  0000:00:02.0',
      '├─ NUMA node 0',
      '│  └─ switch  0000:01:00.0  (8 GT/s x8, 7.88 GB/s)',
      '│     ├─ gpu:1  0000:03:00.0  (8 GT/s x16, 15.8 GB/s)',
      '│     └─ gpu:2  0000:04:00.0  (2.5 GT/s x16, 4.00 GB/s)',
      '├─ NUMA node 1',
      '│  └─ gpu:3  0000:81:00.0  (5 GT/s x4, 2.00 GB/s)',
      '└─ gpu:4  0000:99:00.0',
    ]);
    expect(gpusIn(readSysfsTree(gpus, join(folder, 'none')))).toHaveLength(6);
  });

  test("an Arc card has its upstream port's link, and another maker's card on one lane keeps that lane", () => {
    const cards = ['0x8086', '0x10de'].map((vendor, card) => {
      const port = `pci0000:40/0000:40:0${card}.0/0000:4${card + 1}:00.0`;
      const address = `0000:6${card}:00.0`;
      add(port, '16.0 GT/s PCIe', 8, 16);
      add(`${port}/0000:5${card}:01.0/${address}`, '2.5 GT/s PCIe', 1, 1);
      writeFileSync(join(folder, 'bus/pci/devices', address, 'vendor'), `${vendor}\n`);
      return { label: `gpu:${card}`, address };
    });
    const tree = readSysfsTree(cards, folder);
    expect(drawTree(tree).slice(1)).toEqual([
      '├─ gpu:0  0000:60:00.0  (16 GT/s x8, 15.8 GB/s)',
      '└─ switch  0000:42:00.0  (16 GT/s x8, 15.8 GB/s)',
      '   └─ gpu:1  0000:61:00.0  (2.5 GT/s x1, 0.250 GB/s)',
    ]);
    expect(narrowLinkWarnings(tree)[0]).toMatch(/^gpu:0 runs at x8 but could run at x16/);
  });

  test('points out narrow links, but not a card that is only idle', () => {
    expect(narrowLinkWarnings(readSysfsTree(gpus, folder))).toEqual([
      expect.stringMatching(/^The switch above gpu:1 and gpu:2 runs at x8 but could run at x16/),
      expect.stringMatching(/^gpu:3 runs at x4 but could run at x16/),
    ]);
  });
});

describe('hwloc', () => {
  const sample = readFileSync(new URL('fixtures/server.xml', import.meta.url), 'utf8');
  const read = (content) => {
    writeFileSync(join(folder, 'machine.xml'), content);
    return readHwloc(join(folder, 'machine.xml'));
  };

  test.each([
    ['version 2', sample],
    [
      'version 3',
      sample
        .replace('version="2.0"', 'version="3.0"')
        .replace(/(pci_type="[^"]*)/g, '$1 00')
        .replace('12582912', '12582912KiB'),
    ],
    ['UTF-16 with Windows line ends', Buffer.from(`\ufeff${sample.replaceAll('\n', '\r\n')}`, 'utf16le')],
    ['decimal commas', sample.replace(/(speed="\d+)\./g, '$1,')],
  ])('reads %s, without the console and the audio function', (_, content) => {
    const tree = read(content);
    expect(drawTree(tree)).toEqual([
      'R&D server',
      '├─ NUMA node 0',
      '│  └─ switch  0000:01:00.0  (7.88 GB/s)',
      '│     ├─ Tesla K80  0000:03:00.0  (15.8 GB/s)',
      '│     └─ GPU 10de:102d  0000:04:00.0  (15.8 GB/s)',
      '└─ NUMA node 1',
      '   └─ GP102 [GeForce GTX 1080 Ti]  0000:81:00.0  (15.8 GB/s)',
    ]);
    expect(gpusIn(tree).map(({ memory }) => memory)).toEqual([12 * 2 ** 30, undefined, undefined]);
  });

  /** A card with a switch inside it, on PCIe 4.0 x16. */
  const card = (type, speed, name, size) =>
    read(`<topology version="2.0"><object type="Bridge" pci_busid="0000:00:01.0" pci_link_speed="31.507692">
      <object type="Bridge" pci_busid="0000:01:00.0" pci_link_speed="31.507692">
      <object type="Bridge" pci_busid="0000:02:01.0" pci_link_speed="${speed}">
      <object type="PCIDev" pci_busid="0000:03:00.0" pci_type="${type}" pci_link_speed="${speed}">
      <object type="OSDev"><info name="${name}" value="${size}"/>
      <object type="OSDev"><info name="${name}" value="1024"/></object></object>
      </object></object></object></object></topology>`);

  test.each([
    ['0300 [1002:744c]', 31.507692, 'RSMIVRAMSize', '25165824KiB', 24],
    ['1200 [1002:74a1]', 31.507692, 'RSMIVRAMSize', '201326592', 192],
    ['0300 [8086:56a0]', 0.25, 'LevelZeroDDRSize', '16777216KiB', 16],
    ['0300 [8086:e20b]', 0.25, 'LevelZeroMemorySize', '12582912', 12],
    ['0380 [8086:0bd5]', 31.507692, 'LevelZeroHBMSize', '134217728KiB', 128],
  ])('finds the memory and the real link of %s', (type, speed, name, size, gibibytes) => {
    expect(gpusIn(card(type, speed, name, size))).toMatchObject([
      { memory: gibibytes * 2 ** 30, link: { bytesPerSecond: expect.closeTo(31.507692e9, 0) } },
    ]);
  });

  const gpu = (bus) => `<object type="PCIDev" pci_busid="0000:${bus}:00.0" pci_type="0302 [10de:102d]"/>`;
  test.each([
    ['an empty file', '', /not an hwloc XML export/],
    ['a truncated file', sample.slice(0, 3000), /not an hwloc XML export: on line \d+/],
    ['other XML', '<svg><g/></svg>', /has no <topology>/],
    ['version 1', sample.replace(' version="2.0"', ''), /version '1'.*lstopo -i/],
    ['a later version', sample.replace('version="2.0"', 'version="4.0"'), /version '4.0'/],
    ['a machine without GPUs', sample.replaceAll('[10de:', '[102b:'), /lists no GPU/],
    ['an impossible link', sample.replaceAll('7.876923', '-3'), /0000:00:01.0.*'-3' GB\/s/],
    [
      'too many GPUs',
      `<topology version="2.0">${Array.from({ length: 80 }, (_, n) => gpu(n + 10)).join('')}</topology>`,
      /at most 64/,
    ],
    [
      'endless nesting',
      `<topology version="2.0">${'<object>'.repeat(20_000)}${'</object>'.repeat(20_000)}</topology>`,
      /nested/,
    ],
  ])('refuses %s', (_, content, message) => {
    expect(() => read(content)).toThrow(
      expect.objectContaining({ name: 'HaloclineError', message: expect.stringMatching(message) }),
    );
  });
});
