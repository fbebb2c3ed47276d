// Default kernels compiled for real cards, and not run: instructions and loads for each cell, and registers.
import { appNames, loadApp, setUp } from '../../dist/apps/index.js';
import { cellByCell, sweepKernel } from '../../dist/src/codegen/gpu/sweep.js';
import { readingUniforms, uniformsOf } from '../../dist/src/codegen/gpu/uniforms.js';
import { MAX_BINDINGS, printOpenClC } from '../../dist/src/codegen/opencl-c.js';
import { printWgsl } from '../../dist/src/codegen/wgsl.js';
import { layoutFor } from '../../dist/src/device/gpu/layout.js';
import { completeGpuKernel } from '../../dist/src/device/gpu/variants.js';
import { compile } from '../../dist/src/stencil/compile.js';
import { usesF64 } from '../../dist/src/stencil/program.js';
import { bytesPerCell } from '../../dist/src/volume/field-type.js';
import { countPerCell } from './compiled/count.js';
import * as gfx90a from './compiled/gfx90a.js';
import * as rdna2 from './compiled/rdna2.js';
import { problems } from './gpu/problems.js';
import * as handOpenCl from './opencl/kernels.js';
import * as handWgsl from './wgsl/kernels.js';

const targets = [
  {
    ...{ ...gfx90a, language: 'OpenCL', card: 'gfx90a', f64: true, handWritten: handOpenCl, atMost: 1.1 },
    ...{ bindings: MAX_BINDINGS, cellBytes: bytesPerCell, print: (kernel) => printOpenClC([kernel], true) },
  },
  {
    ...{ ...rdna2, language: 'WGSL', card: 'RDNA2', f64: false, handWritten: handWgsl, atMost: 1.3 },
    ...{ bindings: 10, cellBytes: () => 4, print: (kernel) => printWgsl(kernel, false) },
  },
];

/** Each kernel of a step, as one card would run it by default. A solver's are those of its finest grid, once each. */
function generated(program, variant, { bindings, cellBytes, print }) {
  const layout = layoutFor(program, program.shape, { bindings, bufferBytes: 2 ** 31 }, cellBytes);
  // A filter that feeds nothing back does its work only in the last step.
  const { step, lastStep } = program.sequences;
  const passes = [...new Set(step.length > 0 ? step : lastStep)].map((index) => program.passes[index]);
  return passes
    .filter(({ kind, stores }) => kind === 'kernel' && stores.length > 0)
    .map((whole) => {
      const pass = readingUniforms(program, whole, uniformsOf(program, whole));
      const used = pass.rolled ? cellByCell(variant) : variant;
      const kernel = sweepKernel(program, pass, layout, used);
      const branches = kernel.body.some(({ then }) => then?.[0].otherwise?.length > 0);
      return {
        code: print(kernel),
        forms: branches ? 2 : 1,
        cells: used.march,
        stores: pass.stores.length,
      };
    });
}

async function totalOf(kernels, { assemble }) {
  const results = await assemble(kernels.map(({ code }) => code));
  const counts = results.map((result, index) => ({
    ...result,
    ...countPerCell(result.assembly, kernels[index]),
  }));
  const sum = (key) => counts.reduce((total, count) => total + count[key], 0);
  const registers = Math.max(...counts.map((count) => count.registers));
  return { instructions: sum('instructions'), loads: sum('loads'), registers, spills: sum('spills') };
}

const describe = ({ loads, registers, spills }) =>
  `${loads.toFixed(1)} loads a cell, ${registers} registers, ${spills} spills`;

async function measure(stencil, target, writers) {
  if (target.missing) return { skipped: target.missing };
  const program = compile(await stencil());
  if (usesF64(program) && !target.f64) return { skipped: `${target.language} has no f64` };
  const variant = completeGpuKernel(program, {});
  const ours = await totalOf(generated(program, variant, target), target);
  if (ours.spills > 0) throw new Error(`A kernel spills: ${describe(ours)}.`);
  const row = { value: ours.instructions, note: describe(ours), counts: ours, kernel: variant };
  if (!writers) return row;
  const ways = [writers]
    .flat()
    .map((write) => ({ code: write(program.shape, variant).code, cells: variant.march, stores: 1 }));
  const totals = await Promise.all(ways.map((way) => totalOf([way], target)));
  const [theirs] = totals.sort((a, b) => a.instructions - b.instructions);
  return {
    ...row,
    baseline: theirs.instructions,
    baselineCounts: theirs,
    note: `${row.note}; by hand ${describe(theirs)}`,
  };
}

export default function cases({ quick }) {
  return targets.flatMap((target) => {
    const { language, card, handWritten, atMost } = target;
    const named = (title) => ({ name: `${title} for ${card} (compiled, not run)`, unit: 'instr./cell' });
    const compared = ['heat', 'jacobi'].map((name) => {
      const { title, make, shapes } = problems[name];
      return {
        ...{ ...named(title), against: `hand-written ${language}`, atMost },
        measure: () => measure(() => make(shapes.hardware), target, handWritten[name]),
      };
    });
    const apps = (quick ? ['life'] : appNames).map((name) => ({
      ...named(`App ${name}`),
      measure: () => measure(async () => (await setUp(await loadApp(name))).stencil, target),
    }));
    return [...compared, ...apps];
  });
}
