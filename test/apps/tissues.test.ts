import { parseTissues } from '../../apps/tissues.js';

const NAMES = ['density', 'heatCapacity', 'conductivity', 'perfusion', 'metabolism'];
const liver = {
  density: 1079,
  heatCapacity: 3540,
  conductivity: 0.52,
  perfusion: 58_736,
  metabolism: 10_790,
};
const parse = (text) => parseTissues({ path: 't.csv', text })[0];
const cellsWith = (column, cell, otherwise) =>
  NAMES.map((name) => (name === column ? cell : otherwise(name))).join(';');
const row = (column, value) => `1;liver;${cellsWith(column, value, (name) => liver[name])}`;
const headed = (column, heading, value) =>
  parse(`label;name;${cellsWith(column, heading, String)}\n${row(column, value)}`);

// 860 ml/min/kg of blood at 1050 kg/m³ and 3617 J/(kg K) is 0.015466/s in liver, or 58,736 W/(m³ K).
test.each([
  ['density', ['kg/m3', 'kg m-3', 'kg·m⁻³', 'kg/m^3', 'KG/M³', 'kg/mÂ³', 'g/L'], 1079],
  ['density', ['g/cm³', 'g/cc', 'g/mL', 'kg/l'], 1.079],
  ['heatCapacity', ['J/kg/K', 'J/(kg·°C)', 'J/kgK', 'J/KG/°C', 'J kg-1 K-1', 'J/kg-K', 'J/kg.℃'], 3540],
  ['heatCapacity', ['kJ/kg/K', 'J/g/°C'], 3.54],
  ['heatCapacity', ['cal/g/°C'], 0.84608],
  ['heatCapacity', ['MJ/m3/K'], 3.81966],
  ['conductivity', ['W/m/K', 'W/mK', 'W/m °C', 'W m^-1 K^-1', 'mW/mm/K'], 0.52],
  ['conductivity', ['mW/cm/K'], 5.2],
  ['perfusion', ['W/m³/K', 'W/m3K', 'J/s/m3/K'], 58_736],
  ['perfusion', ['ml/min/kg', 'mL/(kg·min)', 'ml min-1 kg-1'], 860],
  ['perfusion', ['ml/100g/min', 'mL/min/100 g', 'ml (100 g)-1 min-1', 'ml per 100 g per min'], 86],
  ['perfusion', ['1/s', 's-1', '/s', 'ml/ml/s', 'm3/m3/s'], 0.0154657],
  ['perfusion', ['kg/m3/s', 'kg/(s m³)'], 16.239],
  ['perfusion', ['g/100g/min'], 90.3],
  ['metabolism', ['W/kg'], 10],
  ['metabolism', ['mW/cm3', 'kW/m³'], 10.79],
])('%s in %j', (column, units, value) => {
  for (const unit of units) {
    const inRow = parse(
      `label;name;${NAMES.join(';')}\n-;;${cellsWith(column, unit, () => '-')}\n${row(column, value)}`,
    );
    const inHeadings = [`(${unit})`, `[${unit}]`, `, ${unit}`, ` in ${unit}`].map((suffix) =>
      headed(column, column + suffix, value),
    );
    for (const tissue of [inRow, ...inHeadings])
      expect([unit, tissue[column] / liver[column]]).toEqual([unit, expect.closeTo(1, 4)]);
  }
});

test('a unit may follow its name with no brackets, and spaces may part the cells', () => {
  expect(headed('metabolism', 'Metabolism W/kg', 10).metabolism).toBe(10_790);
  expect(headed('metabolism', 'metabolism_W_per_kg', 10).metabolism).toBe(10_790);
  const spaced = parse(
    'label density (g cm-3) heatCapacity conductivity perfusion [ml/min/kg]\n1 1.079 3540 0.52 860',
  );
  expect([spaced.density, spaced.perfusion]).toEqual([expect.closeTo(1079, 6), expect.closeTo(58_736, -1)]);
});

test('a row of dashes states no units', () => {
  expect(parse(`label;name;${NAMES.join(';')}\n-;;-;–;[-];-;-\n${row()}`)).toMatchObject(liver);
});

test.each([
  ['density', 'density (lb/ft3)', /density is in "lb\/ft3".*kg\/m³/],
  ['conductivity', 'conductivity (S/m)', /conductivity is in "S\/m"/],
  ['perfusion', 'perfusion (ml/min)', /perfusion is in "ml\/min"/],
  ['metabolism', 'metabolism (%)', /metabolism is in "%"/],
])('%s refuses %j', (column, heading, message) => {
  expect(() => headed(column, heading, 1)).toThrow(message);
});

test('two units for one column are refused', () => {
  const text = 'label,density (g/cc),heatCapacity,conductivity,perfusion\n,kg/m3,,,\n1,1,1,1,1';
  expect(() => parse(text)).toThrow(/density has two units/);
});
