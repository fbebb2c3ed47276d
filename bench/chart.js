// node bench/chart.js [results.json] [chart.svg]: draws every case that was raced against a plain C loop.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { figure } from './table.js';

const [from = 'bench/results/latest.json', to = 'docs/pictures/performance.svg'] = process.argv.slice(2);
const { rows: all, machine, quick } = JSON.parse(readFileSync(from, 'utf8'));
const rows = all.filter(({ against, ratio }) => against === 'plain OpenMP C' && ratio !== undefined);
if (rows.length === 0) {
  console.error(`${from} has no case against plain C. Run npm run bench first.`);
  process.exit(1);
}

const [WIDTH, LEFT, RIGHT, TOP, ROW] = [820, 220, 190, 66, 26];
const bottom = TOP + ROW * rows.length;
const largest = Math.ceil(Math.max(1, ...rows.map(({ ratio }) => ratio)));
const x = (ratio) => (LEFT + (ratio / largest) * (WIDTH - LEFT - RIGHT)).toFixed(1);

const escape = (words) => words.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`);
const text = (left, top, words, style = '') =>
  `<text x="${left}" y="${top}" ${style}>${escape(words)}</text>`;
const rule = (ratio, y1, y2, style) => `<path d="M${x(ratio)} ${y1}V${y2}" ${style}/>`;

const grid = Array.from({ length: largest + 1 }, (_, ratio) => [
  rule(ratio, TOP, bottom, `stroke="${ratio === 1 ? '#777' : '#e2e2e2'}"`),
  text(x(ratio), bottom + 16, `${ratio}×`, 'text-anchor="middle"'),
]);
const bars = rows.map(({ name, ratio, value, baseline, unit }, index) => {
  const top = TOP + ROW * index;
  const colour = name.endsWith('wasm') ? '#7fb8d8' : '#1f6690';
  return [
    text(LEFT - 8, top + 17, name, 'text-anchor="end"'),
    `<path d="M${LEFT} ${top + 5}H${x(ratio)}v16H${LEFT}z" fill="${colour}"/>`,
    text(WIDTH - RIGHT + 10, top + 17, `${ratio.toFixed(2)}×`, 'font-weight="bold"'),
    text(WIDTH - RIGHT + 58, top + 17, `${figure(value)} / ${figure(baseline)} ${unit}`, 'fill="#555"'),
  ];
});

const svg = [
  `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 28}" font-family="sans-serif" font-size="12">`,
  '<rect width="100%" height="100%" fill="#fff"/>',
  text(
    12,
    24,
    `Speed relative to a plain OpenMP C loop${quick ? ' (quick run: not a measurement)' : ''}`,
    'font-size="16" font-weight="bold"',
  ),
  text(12, 44, `${machine.processor}, ${machine.threads} threads`, 'fill="#555"'),
  text(WIDTH - RIGHT + 58, TOP - 4, 'Halocline / C', 'fill="#555"'),
  ...grid.flat(),
  ...bars.flat(2),
  '</svg>\n',
];
mkdirSync(dirname(to), { recursive: true });
writeFileSync(to, svg.join('\n'));
console.log(`Wrote ${to}`);
