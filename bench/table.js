const columns = [
  ['Case', 44],
  ['Halocline', 16],
  ['Baseline', 9],
  ['Against', 24],
  ['Ratio', 7],
  ['Target', 14],
  ['Of copy bandwidth', 0],
];

const line = (cells) =>
  cells
    .map((cell, column) => cell.padEnd(columns[column][1]))
    .join(' ')
    .trimEnd();

export const figure = (value) => (value >= 100 ? value.toFixed(0) : value.toPrecision(3));

export const heading = line(columns.map(([title]) => title));

function targetOf({ atLeast, atMost, met }) {
  if (met === undefined) return '';
  return `${atLeast === undefined ? `≤ ${atMost}` : `≥ ${atLeast}`} ${met ? 'met' : 'MISSED'}`;
}

export function formatRow(row) {
  if (row.skipped) return line([row.name, `skipped: ${row.skipped}`]);
  if (row.failed) return line([row.name, `FAILED: ${row.failed}`]);
  return line([
    row.name,
    `${figure(row.value)} ${row.unit}`,
    row.baseline === undefined ? '' : figure(row.baseline),
    row.against ?? '',
    row.ratio === undefined ? '' : `${figure(row.ratio)}×`,
    targetOf(row),
    row.bandwidthShare === undefined ? (row.note ?? '') : `${Math.round(100 * row.bandwidthShare)}%`,
  ]);
}
