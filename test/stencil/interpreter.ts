/** Runs a program on one tile of each grid, node by node, and checks the promises that programs make to devices. */
import { compile, untilsOf, volumesOf } from '../../src/stencil/compile.js';
import { addTerm, emptySum, roundSum } from '../../src/stencil/exact-sum.js';
import { assumeInterior, interiorOf } from '../../src/stencil/interior.js';
import { injectedAmounts, interpolateRecords } from '../../src/stencil/points.js';
import { gridsOf, reducers } from '../../src/stencil/program.js';
import { rolledForm } from '../../src/stencil/rolled.js';
import { sideIndex } from '../../src/stencil/sides.js';
import { SmallFields } from '../../src/stencil/solver/small-fields.js';
import { combinations, contains } from '../../src/volume/box.js';
import { arrayTypes } from '../../src/volume/field-type.js';
import { dot, rowMajorStrides } from '../../src/volume/grid.js';

const JUNK = 77;
const operations = {
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mul: (a, b) => a * b,
  div: (a, b) => a / b,
  rem: (a, b) => a % b,
  neg: (a) => -a,
  and: (a, b) => a & b,
  or: (a, b) => a | b,
  xor: (a, b) => a ^ b,
  shl: (a, b) => a << b,
  shr: (a, b) => a >> b,
  ushr: (a, b) => a >>> b,
  clz: Math.clz32,
  lt: (a, b) => +(a < b),
  le: (a, b) => +(a <= b),
  eq: (a, b) => +(a === b),
  toReal: (a) => a,
  toInt: (a) => a,
};

const signatures = [
  /^(add|sub|mul|min|max|div|rem) (real|int) \2 > \2$/,
  /^(neg|abs) (real|int) > \2$/,
  /^(and|or|xor) (int|bool) \2 > \2$|^not (int|bool) > \3$/,
  /^(shl|shr|ushr) int int > int$|^clz int > int$/,
  /^(lt|le|eq) (real|int) \2 > bool$|^select bool (\w+) \3 > \3$/,
  /^table int > (real|int)$/,
  /^toReal int > real$|^toInt real > int$|^(pow|atan2) real real > real$/,
  /^(sqrt|cbrt|floor|ceil|trunc|fround|exp\w*|log\w*|a?(sin|cos|tan)h?) real > real$/,
];

function checkPass({ nodes, stores, renames, precision }, { slots }) {
  for (const node of nodes.filter(({ args }) => args)) {
    const signature = `${node.op} ${node.args.map((arg) => nodes[arg].type).join(' ')} > ${node.type}`;
    if (!signatures.some((form) => form.test(signature))) throw new Error(`Badly typed: ${signature}`);
    if (node.op === 'fround' && precision === 'f32') throw new Error('fround in an f32 pass');
  }
  for (const { slot, node } of stores) {
    if ((nodes[node].type === 'real') !== slots[slot].startsWith('f')) throw new Error('Badly typed store');
    if (nodes.some(({ field, offset }) => field === slot && offset.some(Boolean)))
      throw new Error('Store over a neighbour');
  }
  if (new Set(renames).size !== slots.length || renames.some((from, slot) => slots[from] !== slots[slot])) {
    throw new Error(`Bad renames ${renames}`);
  }
}

const cellsOf = (shape) => combinations(shape.map((size) => [...Array(size).keys()]));

/** An array's entry, which repeats past the ends of the axes that wrap and is junk past the others. */
function entryAt(data, { shape, wraps }, index) {
  let entry = 0;
  for (let axis = 0; axis < shape.length; axis++) {
    const size = shape[axis];
    if (!wraps[axis] && (index[axis] < 0 || index[axis] >= size)) return JUNK;
    entry = entry * size + (((index[axis] % size) + size) % size);
  }
  return data[entry];
}

/** The part of a volume's field that a program's field stands for. */
function componentOf(data, { component = 0 }, cells) {
  return data.subarray(component * cells, (component + 1) * cells);
}

function totalOf(op, terms, type) {
  if (op !== 'sum') return terms.reduce((a, b) => reducers[op].combine(a, b), reducers[op].identity);
  const sum = emptySum();
  for (const term of terms) addTerm(sum, term);
  return roundSum(sum, type === 'f32' ? 'f32' : 'f64');
}

class Grid {
  raw = [];

  /** `sideData` gives the array behind a side. */
  constructor(program, sideData) {
    Object.assign(this, {
      program,
      sideData,
      cells: cellsOf(program.shape),
      strides: rowMajorStrides(program.shape),
    });
    this.buffers = program.slots.map((type) => new arrayTypes[type](this.cells.length).fill(JUNK));
    this.terms = program.reductions.map(() => []);
    this.prepared = program.passes.map((pass) => {
      if (pass.kind !== 'kernel') return undefined;
      checkPass(pass, program);
      const formOf = (axes) => {
        const form = pass.rolled ? rolledForm(pass, axes) : assumeInterior(pass, axes);
        return { order: [...form.nodes.keys()], ...form };
      };
      return {
        interior: interiorOf(pass, program.shape),
        inner: formOf([...program.shape.keys()]),
        edge: formOf([]),
      };
    });
  }

  valueOf(node, known, cell, step, params) {
    if (node.op === 'const') return node.value;
    if (node.op === 'param') return params[node.param];
    if (node.op === 'step') return step;
    if (node.op === 'index') return cell[node.axis];
    if (node.op === 'within') return +(cell[node.axis] >= node.low && cell[node.axis] < node.high);
    if (node.op === 'load')
      return entryAt(
        this.buffers[node.field],
        this.program,
        cell.map((i, axis) => i + node.offset[axis]),
      );
    if (node.op === 'result') return known[node.args[1]];
    if (node.op === 'gather')
      return entryAt(
        this.buffers[node.field],
        this.program,
        cell.map((i, axis) => i + known[node.args[axis]]),
      );
    if (node.op === 'side') {
      const side = this.program.sides[node.side];
      if (node.offset.some((by, axis) => by < side.low[axis] || by > side.high[axis]))
        throw new Error('Read past a side');
      return entryAt(
        this.sideData(side),
        side,
        cell.map((i, axis) => sideIndex(side.scales[axis], i, node.offset[axis])),
      );
    }
    const [a, b, c] = node.args;
    if (node.op === 'table') {
      const { values } = this.program.tables[node.table];
      if (!(known[a] in values)) throw new Error('Read past a table');
      return values[known[a]];
    }
    if (node.op === 'not') return node.type === 'bool' ? 1 - known[a] : ~known[a];
    if (node.op === 'mul' && node.type === 'int') return Math.imul(known[a], known[b]);
    return node.op === 'select'
      ? known[known[a] ? b : c]
      : (operations[node.op] ?? Math[node.op])(known[a], known[b]);
  }

  runKernel(index, step, params) {
    const pass = this.program.passes[index];
    const { interior, inner, edge } = this.prepared[index];
    const round = pass.precision === 'f32' ? Math.fround : Number;
    this.cells.forEach((cell, entry) => {
      const { nodes, stores, folds, order } = contains(interior, cell) ? inner : edge;
      const known = [];
      const evaluate = (id) => {
        const value = this.valueOf(nodes[id], known, cell, step, params);
        known[id] = nodes[id].type === 'real' ? round(value) : value | 0;
      };
      const loop = ({ counter, count, variables, body }) => {
        const advance = (from) =>
          variables
            .map((variable) => known[variable[from]])
            .forEach((value, i) => (known[variables[i].node] = value));
        advance('first');
        for (known[counter] = 0; known[counter] < count; known[counter]++) {
          body.forEach(evaluate);
          advance('next');
        }
      };
      for (const item of order) (typeof item === 'number' ? evaluate : loop)(item);
      for (const { slot, node } of stores) this.buffers[slot][entry] = known[node];
      for (const { reduction, node, when, rest = [] } of folds)
        if (known[when])
          this.terms[reduction].push(rest.reduce((sum, part) => sum + known[part], known[node]));
    });
    this.buffers = pass.renames.map((from) => this.buffers[from]);
  }

  /** Nothing past the fields outlasts a sequence, except for the fold along axes that may follow it. */
  run(sequence, step, params, stencil) {
    const { program, strides } = this;
    for (const spare of this.buffers.slice(program.fields.length)) spare.fill(JUNK);
    for (const index of sequence) {
      const { kind } = program.passes[index];
      if (kind === 'kernel') this.runKernel(index, step, params);
      if (kind === 'record')
        this.raw.push(...program.recorded.map(({ field, cell }) => this.buffers[field][dot(cell, strides)]));
      if (kind !== 'inject') continue;
      const amounts = injectedAmounts(stencil, step, 1);
      program.injected.forEach(({ field, cell }, point) => {
        this.buffers[field][dot(cell, strides)] +=
          program.slots[field] === 'f32' ? Math.fround(amounts[point]) : amounts[point];
      });
    }
  }

  total(reduction, type) {
    return totalOf(this.program.reductions[reduction].op, this.terms[reduction].splice(0), type);
  }
}

class Machine {
  iterations = {};

  constructor(stencil, program) {
    Object.assign(this, {
      stencil,
      program,
      own: Object.values(stencil.params),
      small: new SmallFields(program),
    });
    const sideData = ({ source }) =>
      'small' in source ? this.small.arrays[source.small] : this.grids[source.grid].buffers[source.field];
    this.grids = gridsOf(program).map((grid) => new Grid(grid, sideData));
  }

  /** Calls `use` with each array of the machine, and the part of the volumes' data that it stands for. */
  pair(volumes, use) {
    const visit = (grid, field, array) =>
      field.name && !field.derived && use(array, componentOf(volumes[grid][field.name], field, array.length));
    this.grids.forEach(({ program, buffers }, grid) =>
      program.fields.forEach((field, slot) => visit(grid, field, buffers[slot])),
    );
    this.program.smallFields.forEach((field, small) => visit(field.grid, field, this.small.arrays[small]));
  }

  sweep(grid, passes, step) {
    this.grids[grid].run(passes, step, this.small.params(this.own), this.stencil);
  }

  valuesOf({ values }) {
    return Object.fromEntries(values.map(({ name, small }) => [name, this.small.arrays[small][0]]));
  }

  perform(list, step) {
    for (const operation of list)
      this[operation.kind === 'small' ? 'smallStage' : operation.kind](operation, step);
  }

  smallStage(stage, step) {
    this.small.run(stage, step, this.own);
  }

  sweeps({ grid, passes, totals }, step) {
    this.sweep(grid, passes, step);
    for (const { reduction, small } of totals)
      this.small.arrays[small][0] = this.grids[grid].total(reduction, this.program.smallFields[small].type);
  }

  reduceAxes({ grid, slot, op, small }) {
    const [{ cells, buffers }, { axes, shape, type }] = [this.grids[grid], this.program.smallFields[small]];
    const terms = Array.from(this.small.arrays[small], () => []);
    cells.forEach((cell, entry) =>
      terms[axes.reduce((sum, axis) => sum * shape[axis] + cell[axis], 0)].push(buffers[slot][entry]),
    );
    this.small.arrays[small].set(terms.map((list) => totalOf(op, list, type)));
  }

  repeat({ loop: number }) {
    const loop = this.program.solver.loops[number];
    this.perform(loop.init, 0);
    let [done, isMet] = [0, false];
    while (done < loop.steps && !isMet) {
      const asks = loop.until && ((done + 1) % loop.until.every === 0 || done + 1 === loop.steps);
      this.perform(asks ? loop.stepAndReduce : done + 1 < loop.steps ? loop.step : loop.lastStep, done++);
      isMet = asks && untilsOf(this.stencil)[number](this.valuesOf(loop));
    }
    this.iterations[loop.name] = (this.iterations[loop.name] ?? 0) + done;
  }

  derive() {
    this.grids.forEach(({ program }, grid) => this.sweep(grid, program.sequences.derive, 0));
  }

  runFlat(first, last, fused) {
    const { sequences, smallInit, reductions } = this.program;
    if (first === 0)
      this.perform([...smallInit, { kind: 'sweeps', grid: 0, passes: sequences.init, totals: [] }], 0);
    this.derive();
    for (let step = first; step < last; step++) this.sweep(0, sequences.step, step);
    if (last >= first) this.sweep(0, fused ? sequences.lastStepAndReduce : sequences.lastStep, last);
    if (last < first || !fused) this.sweep(0, sequences.reduce, last);
    return Object.fromEntries(
      reductions.map(({ name }, reduction) => [name, this.grids[0].total(reduction)]),
    );
  }

  runSolver(first, last, fused) {
    const { main, recorded } = this.program.solver;
    if (first === 0) this.perform(main.init, 0);
    this.derive();
    for (let step = first; step <= last; step++) {
      this.perform(step < last ? main.step : fused ? main.stepAndReduce : main.lastStep, step);
      this.grids[0].raw.push(...recorded.map(({ small, entry }) => this.small.arrays[small][entry]));
    }
    if (last < first || !fused) this.perform(main.reduce, last);
    return this.valuesOf(main);
  }
}

export function interpret(stencil, steps, { fused = true, program = compile(stencil) } = {}) {
  const machine = new Machine(stencil, structuredClone(program));
  const copyOf = ({ fields }) =>
    Object.fromEntries(Object.entries(fields).map(([name, { data }]) => [name, data.slice()]));
  const volumes = new Map(volumesOf(stencil).map((volume) => [volume, copyOf(volume)]));
  machine.pair([...volumes.values()], (array, data) => array.set(data));
  const [first, last] = [stencil.volume.step, stencil.volume.step + steps - 1];
  const values = program.solver ? machine.runSolver(first, last, fused) : machine.runFlat(first, last, fused);
  machine.pair([...volumes.values()], (array, data) => data.set(array));
  return {
    fields: volumes.get(stencil.volume),
    volumes,
    values,
    iterations: machine.iterations,
    records: interpolateRecords(stencil, Float64Array.from(machine.grids[0].raw), steps),
  };
}
