/** The expected result of a stencil: the user's own functions, called cell by cell. It uses none of the compiler. */

const cellsOf = (shape) =>
  shape.reduce(
    (cells, size) => cells.flatMap((cell) => Array.from({ length: size }, (_, i) => [...cell, i])),
    [[]],
  );
const placeOf = (cell, shape) => cell.reduce((place, index, axis) => place * shape[axis] + index, 0);

/** The value at any cell, as if the axes had been padded in order: so the last axis is undone first. */
function padded(data, shape, boundary, cell) {
  const axis = cell.findLastIndex((index, axis) => index < 0 || index >= shape[axis]);
  if (axis < 0) return data[placeOf(cell, shape)];
  const [index, size] = [cell[axis], shape[axis]];
  const at = (index) => padded(data, shape, boundary, cell.with(axis, index));
  const rule = index < 0 ? boundary[axis].low : boundary[axis].high;
  const d = index < 0 ? -index : index - size + 1;
  const u = (inward) => at(index < 0 ? inward : size - 1 - inward);
  if (rule === 'periodic') return at(((index % size) + size) % size);
  if (rule === 'edge' || rule === 'frozen') return u(0);
  if (rule === 'symmetric') return u(d - 1);
  if (rule === 'antisymmetric') return -u(d - 1);
  if (rule === 'reflect') return size === 1 ? u(0) : u(d);
  if (rule === 'extrapolate') return size === 1 ? u(0) : 2 * u(0) - u(d);
  return 'fixed' in rule ? rule.fixed : u(d - 1) + (2 * d - 1) * rule.gradient;
}

/** The places around a position, each with its multilinear weight. */
function weightsAt(position, shape) {
  return cellsOf(shape.map(() => 2))
    .map((corner) => {
      const cell = corner.map((up, axis) => Math.floor(position[axis]) + up);
      const weight = cell.reduce((weight, index, axis) => weight * (1 - Math.abs(position[axis] - index)), 1);
      return [
        placeOf(
          cell.map((index, axis) => ((index % shape[axis]) + shape[axis]) % shape[axis]),
          shape,
        ),
        weight,
      ];
    })
    .filter(([, weight]) => weight > 0);
}

/**
 * Runs `steps` steps from the volume's contents and step, and leaves both as they are.
 * `records[name]` is [steps, positions] in row-major order, and `magnitudes[name]` is the scale of a sum's rounding.
 */
export function oracle(stencil, steps, { params = stencil.params } = {}) {
  const { shape, step: firstStep } = stencil.volume;
  const {
    fields: infos,
    constants,
    inits,
    stages,
    reductions,
    sources,
    receivers,
  } = stencil[Symbol.for('halocline.stencil')];
  const fields = Object.fromEntries(
    infos.map(({ name }) => [name, stencil.volume.fields[name].data.slice()]),
  );
  const given = { ...stencil.params, ...params, ...constants.values };
  const cells = cellsOf(shape);

  /** Calls `use` with what the function returns, at each cell from which it reads past no frozen side. */
  function visit(fn, step, use) {
    const before = Object.fromEntries(infos.map(({ name }) => [name, fields[name].slice()]));
    let index, skipped;
    const neighbour = (offset) => index.map((place, axis) => place + offset[axis]);
    const read = ({ name, boundary }, offset) => {
      const cell = neighbour(offset);
      skipped ||= cell.some(
        (i, axis) =>
          (i < 0 && boundary[axis].low === 'frozen') ||
          (i >= shape[axis] && boundary[axis].high === 'frozen'),
      );
      return padded(before[name], shape, boundary, cell);
    };
    const readers = Object.fromEntries(infos.map((info) => [info.name, (...offset) => read(info, offset)]));
    const inside = (...offset) => neighbour(offset).every((i, axis) => i >= 0 && i < shape[axis]);
    cells.forEach((cell, place) => {
      [index, skipped] = [cell, false];
      const result = fn(readers, given, { index, shape, step, inside });
      if (!skipped) use(result, place);
    });
  }

  const runStage = ({ fn }, step) =>
    visit(fn, step, (written, place) =>
      Object.entries(written ?? {}).forEach(([name, value]) => (fields[name][place] = value)),
    );

  function inject(step) {
    infos.forEach(({ name, type }, field) => {
      const totals = new Map();
      for (const { positions, signal } of sources.filter((source) => source.field === field)) {
        positions.forEach((position, source) => {
          const amount = typeof signal === 'function' ? signal(step, source) : (signal[step] ?? 0);
          for (const [place, weight] of weightsAt(position, shape))
            totals.set(place, (totals.get(place) ?? 0) + weight * amount);
        });
      }
      for (const [place, total] of totals) fields[name][place] += type === 'f32' ? Math.fround(total) : total;
    });
  }

  const records = Object.fromEntries(
    receivers.map(({ name, positions }) => [name, new Float64Array(steps * positions.length)]),
  );
  if (firstStep === 0) for (const stage of inits) runStage(stage, 0);
  for (let row = 0; row < steps; row++) {
    for (const stage of stages) runStage(stage, firstStep + row);
    inject(firstStep + row);
    for (const { name, field, positions } of receivers) {
      const data = fields[infos[field].name];
      const sample = (position) =>
        weightsAt(position, shape).reduce((sum, [place, weight]) => sum + weight * data[place], 0);
      records[name].set(positions.map(sample), row * positions.length);
    }
  }

  const [values, magnitudes] = [{}, {}];
  for (const { name, op, fn } of reductions) {
    [values[name], magnitudes[name]] = [{ sum: 0, min: Infinity, max: -Infinity }[op], 0];
    visit(fn, firstStep + steps, (value) => {
      values[name] = op === 'sum' ? values[name] + value : Math[op](values[name], value);
      if (op === 'sum') magnitudes[name] += Math.abs(value);
    });
  }
  return { fields, values, records, magnitudes };
}
