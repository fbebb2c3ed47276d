/** The expected result of a stencil: the user's own functions, called cell by cell. It uses none of the compiler. */

const describe = (stencil) => stencil[Symbol.for('halocline.stencil')];

const cellsOf = (shape) =>
  shape.reduce(
    (cells, size) => cells.flatMap((cell) => Array.from({ length: size }, (_, i) => [...cell, i])),
    [[]],
  );

/** Where a cell of the volume is in a field's data. A field with components is described once for each. */
const entryOf = ({ axes, component = 0 }, shape, cell) =>
  axes.reduce((entry, axis) => entry * shape[axis] + cell[axis], component);

/** The value at any cell, as if the axes had been padded in order: so the last axis is undone first. */
function padded(space, arrays, field, cell) {
  const { shape, fields } = space;
  const axis = field.axes.findLast((axis) => cell[axis] < 0 || cell[axis] >= shape[axis]);
  if (axis === undefined) return arrays[field.name][entryOf(field, shape, cell)];
  const [index, size] = [cell[axis], shape[axis]];
  const at = (index) => padded(space, arrays, field, cell.with(axis, index));
  const rule = field.boundary[axis][index < 0 ? 'low' : 'high'];
  const d = index < 0 ? -index : index - size + 1;
  const u = (inward) => at(index < 0 ? inward : size - 1 - inward);
  if (rule === 'periodic') return at(((index % size) + size) % size);
  if (rule === 'edge' || rule === 'frozen') return u(0);
  if (rule === 'symmetric') return u(d - 1);
  if (rule === 'antisymmetric') return -u(d - 1);
  if (rule === 'reflect') return size === 1 ? u(0) : u(d);
  if (rule === 'extrapolate') return size === 1 ? u(0) : 2 * u(0) - u(d);
  const [[kind, given]] = Object.entries(rule);
  const named = fields.find(
    ({ name, component = field.component }) => name === given && component === field.component,
  );
  const v = named ? padded(space, arrays, named, cell) : given;
  return kind === 'fixed' ? v : kind === 'wall' ? 2 * v - u(d - 1) : u(d - 1) + (2 * d - 1) * v;
}

/** The cells around a position, each with its multilinear weight. */
function weightsAt(position) {
  return cellsOf(position.map(() => 2))
    .map((corner) => {
      const cell = corner.map((up, axis) => Math.floor(position[axis]) + up);
      return [cell, cell.reduce((weight, index, axis) => weight * (1 - Math.abs(position[axis] - index)), 1)];
    })
    .filter(([, weight]) => weight > 0);
}

/** The entries of a field around a position, with their weights. Positions wrap. */
function entriesAt(position, field, shape) {
  const wrapped = (cell) => cell.map((index, axis) => ((index % shape[axis]) + shape[axis]) % shape[axis]);
  return weightsAt(position).map(([cell, weight]) => [entryOf(field, shape, wrapped(cell)), weight]);
}

/** The true sum, rounded once to `bits` bits. Each term is a whole number of 2^-1074. */
export function trueSum(terms, bits = 53) {
  if (!terms.every(Number.isFinite))
    return terms.filter((term) => !Number.isFinite(term)).reduce((a, b) => a + b);
  let total = 0n;
  for (let term of terms) {
    let doublings = 0;
    for (; !Number.isInteger(term); doublings++) term *= 2;
    total += BigInt(term) << BigInt(1074 - doublings);
  }
  const size = total < 0n ? -total : total;
  let dropped = Math.max(0, size.toString(2).length - bits);
  const unit = 1n << BigInt(dropped);
  const [below, twiceLeft] = [size / unit, 2n * (size % unit)];
  let rounded = Number(below + (twiceLeft > unit || (twiceLeft === unit && below % 2n === 1n) ? 1n : 0n));
  for (; dropped > 1074; dropped--) rounded *= 2;
  for (; dropped < 1074; dropped++) rounded /= 2;
  return total < 0n ? -rounded : rounded;
}

function totalOf(op, terms, type = 'f64') {
  if (op === 'sum') return trueSum(terms, type === 'f32' ? 24 : 53);
  return terms.reduce((a, b) => Math[op](a, b), op === 'min' ? Infinity : -Infinity);
}

/** Copies of every volume that a stencil touches, and the stencil's operations on them. */
class World {
  volumes = new Map();
  /** Steps done by each inner loop, and how often it stopped at its limit with `until` unmet. */
  iterations = {};
  unconverged = {};

  arraysOf({ volume }) {
    if (!this.volumes.has(volume)) {
      const copies = Object.entries(volume.fields).map(([name, { data }]) => [name, data.slice()]);
      this.volumes.set(volume, Object.fromEntries(copies));
    }
    return this.volumes.get(volume);
  }

  snapshotOf(space) {
    return Object.fromEntries(
      Object.entries(this.arraysOf(space)).map(([name, data]) => [name, data.slice()]),
    );
  }

  /** Calls `use` with what the function returns, at each cell from which it reads past no frozen side. */
  visit(description, params, fn, step, use) {
    const { shape, fields, constants } = description;
    const before = this.snapshotOf(description);
    let index, skipped;
    const read = (field, offset) => {
      const cell = index.map((i, axis) => i + (offset[field.axes.indexOf(axis)] ?? 0));
      const ruleAt = (i, axis) =>
        i < 0 ? field.boundary[axis].low : i >= shape[axis] && field.boundary[axis].high;
      skipped ||= cell.some((i, axis) => ruleAt(i, axis) === 'frozen');
      return padded(description, before, field, cell);
    };
    const readers = {};
    for (const field of fields) {
      const reader = (...offset) => read(field, offset);
      readers[field.name] = field.component === undefined ? reader : [...(readers[field.name] ?? []), reader];
    }
    const inside = (...offset) =>
      index.every((i, axis) => i + offset[axis] >= 0 && i + offset[axis] < shape[axis]);
    const own = Object.keys(description.params).map((name) => [name, params[name]]);
    const given = { ...Object.fromEntries(own), ...constants.values };
    for (const cell of cellsOf(shape)) {
      [index, skipped] = [cell, false];
      const result = fn(readers, given, { index, shape, step, inside });
      if (!skipped) use(result, cell);
    }
  }

  apply(description, params, { fn }, step) {
    const arrays = this.arraysOf(description);
    this.visit(description, params, fn, step, (written, cell) => {
      for (const field of description.fields.filter(({ name }) => Object.hasOwn(written ?? {}, name))) {
        const value = written[field.name];
        arrays[field.name][entryOf(field, description.shape, cell)] =
          field.component === undefined ? value : value[field.component];
      }
    });
  }

  reduceInto(description, params, { fn, op, results }, step) {
    const targets = results.map(({ field }) => description.fields[field]);
    const data = this.arraysOf(description)[targets[0].name];
    const terms = Array.from(data, () => []);
    this.visit(description, params, fn, step, (value, cell) =>
      [value]
        .flat()
        .forEach((term, part) => terms[entryOf(targets[part], description.shape, cell)].push(+term)),
    );
    data.set(terms.map((list) => totalOf(op, list, targets[0].type)));
  }

  resample(_description, _params, { to, from, how }) {
    const [before, arrays] = [this.snapshotOf(from), this.arraysOf(to)];
    for (const target of to.fields.filter(({ name }) => name === to.name)) {
      const source = from.fields.find(
        ({ name, component }) => name === from.name && component === target.component,
      );
      // On each axis, the cells of `from` that count for an index of `to`, with their weights.
      const sharesOf = (i, axis) => {
        const size = from.shape[axis];
        if (!target.axes.includes(axis) || size === to.shape[axis]) return [[i, 1]];
        if (how === 'mean')
          return 2 * i + 1 < size
            ? [
                [2 * i, 0.5],
                [2 * i + 1, 0.5],
              ]
            : [[2 * i, 1]];
        if (how === 'nearest') return [[Math.floor(i / 2), 1]];
        return weightsAt([(i + 0.5) / 2 - 0.5]).map(([[index], weight]) => [index, weight]);
      };
      for (const cell of cellsOf(to.shape)) {
        const shares = cell.map(sharesOf);
        const terms = cellsOf(shares.map(({ length }) => length)).map((corner) => {
          const chosen = corner.map((choice, axis) => shares[axis][choice]);
          const value = padded(
            from,
            before,
            source,
            chosen.map(([index]) => index),
          );
          return chosen.reduce((term, [, weight]) => term * weight, value);
        });
        arrays[to.name][entryOf(target, to.shape, cell)] = terms.reduce((a, b) => a + b);
      }
    }
  }

  repeat({ inner, steps, every, until }, outerParams, name) {
    const params = { ...inner.params, ...outerParams };
    this.perform(inner, params, 'inits', 0, `${name}.`);
    let [done, isMet] = [0, false];
    while (done < steps && !isMet) {
      this.perform(inner, params, 'stages', done++, `${name}.`);
      if (until && (done % every === 0 || done === steps))
        isMet = until(this.reduce(inner, params, done).values);
    }
    this.iterations[name] = (this.iterations[name] ?? 0) + done;
    if (until && !isMet) this.unconverged[name] = (this.unconverged[name] ?? 0) + 1;
  }

  /** Does a stencil's `inits` or its `stages`. Its loops are numbered through both. */
  perform(description, params, list, step, prefix) {
    let loops = list === 'inits' ? 0 : description.inits.filter(({ kind }) => kind === 'repeat').length;
    for (const stage of description[list]) {
      if (stage.kind === 'repeat') this.repeat(stage, params, `${prefix}${++loops}`);
      else this[stage.kind](description, params, stage, step);
    }
  }

  inject(description, step) {
    const { fields, sources, shape } = description;
    fields.forEach((field, number) => {
      const totals = new Map();
      for (const { positions, signal } of sources.filter((source) => source.field === number)) {
        positions.forEach((position, source) => {
          const amount = typeof signal === 'function' ? signal(step, source) : (signal[step] ?? 0);
          for (const [entry, weight] of entriesAt(position, field, shape))
            totals.set(entry, (totals.get(entry) ?? 0) + weight * amount);
        });
      }
      const data = this.arraysOf(description)[field.name];
      for (const [entry, total] of totals) data[entry] += field.type === 'f32' ? Math.fround(total) : total;
    });
  }

  reduce(description, params, stepsDone) {
    const [values, magnitudes] = [{}, {}];
    for (const { name, op, fn } of description.reductions) {
      const terms = [];
      this.visit(description, params, fn, stepsDone, (value) => terms.push(+value));
      values[name] = totalOf(op, terms);
      magnitudes[name] = op === 'sum' ? terms.reduce((sum, term) => sum + Math.abs(term), 0) : 0;
    }
    return { values, magnitudes };
  }
}

/**
 * Runs `steps` steps from the volumes' contents and step, and leaves those as they are.
 * `records[name]` is [steps, positions] in row-major order, and `magnitudes[name]` is the scale of a sum's rounding.
 * `volumes` maps each volume that was touched to its fields, and `iterations` counts each inner loop's steps by name.
 */
export function oracle(stencil, steps, { params: changes = {} } = {}) {
  const description = describe(stencil);
  const params = { ...stencil.params, ...changes };
  const world = new World();
  const fields = world.arraysOf(description);
  const firstStep = stencil.volume.step;
  const records = Object.fromEntries(
    description.receivers.map(({ name, positions }) => [name, new Float64Array(steps * positions.length)]),
  );
  if (firstStep === 0) world.perform(description, params, 'inits', 0, 'repeat ');
  for (let row = 0; row < steps; row++) {
    world.perform(description, params, 'stages', firstStep + row, 'repeat ');
    world.inject(description, firstStep + row);
    for (const { name, field: number, positions } of description.receivers) {
      const field = description.fields[number];
      const sample = (position) =>
        entriesAt(position, field, description.shape).reduce(
          (sum, [entry, weight]) => sum + weight * fields[field.name][entry],
          0,
        );
      records[name].set(positions.map(sample), row * positions.length);
    }
  }
  const { volumes, iterations, unconverged } = world;
  return {
    fields,
    records,
    volumes,
    iterations,
    unconverged,
    ...world.reduce(description, params, firstStep + steps),
  };
}
