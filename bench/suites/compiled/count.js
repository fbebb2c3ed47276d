// Counts in the assembly of an AMD GPU, as LLVM and Mesa's ACO print it.

const INSTRUCTION = /^\s+((?:s|v|ds|global|flat|buffer|scratch)_\w+)(.*)/;
const LABEL = /^(\.?\w+):/;
const isStore = (name) => /^(global|flat|buffer)_store/.test(name);
const isLoad = (name) => /^(global|flat|buffer)_load/.test(name);

/**
 * Instructions and loads from memory for each cell, given the `cells` of an invocation and the `stores` of a cell. Every
 * branch counts as taken, so a kernel with two `forms`, for the interior and for the sides, gives their mean.
 * A march that the compiler kept as a loop counts once for each time round.
 */
export function countPerCell(assembly, { cells, stores, forms = 1 }) {
  const labels = new Map();
  const instructions = [];
  const loops = new Map();
  for (const line of assembly.split('\n')) {
    const [label, instruction] = [LABEL.exec(line), INSTRUCTION.exec(line)];
    if (label) labels.set(label[1], instructions.length);
    if (!instruction || instruction[1] === 's_code_end') continue;
    const [, name, operands] = instruction;
    const target = name.includes('branch') ? labels.get(operands.trim().split(/\s/)[0]) : undefined;
    instructions.push({ name, times: 1 });
    if (target !== undefined) loops.set(target, instructions.length);
  }
  const count = (list, test) => list.reduce((sum, { name, times }) => sum + (test(name) ? times : 0), 0);
  for (const [start, end] of loops) {
    const body = instructions.slice(start, end);
    const cellsInBody = count(body, isStore) / stores;
    if (cellsInBody >= 1 && cellsInBody < cells) for (const each of body) each.times *= cells / cellsInBody;
  }
  const cellsCounted = cells * forms;
  return {
    instructions: count(instructions, () => true) / cellsCounted,
    loads: count(instructions, isLoad) / cellsCounted,
  };
}
