import type { Program } from '../../stencil/program.js';
import {
  add,
  and,
  assign,
  bitcast,
  call,
  countUp,
  declare,
  div,
  effect,
  element,
  eq,
  lt,
  max,
  min,
  mul,
  rem,
  returning,
  select,
  sub,
  variable,
  when,
} from '../build.js';
import { calledBy, type Expression, type Procedure, type Statement, type Variable } from '../form.js';
import { highOf, lowOf, type ModuleContext, passParams, strip, totals } from './context.js';
import { headerOf, regionWord, stripWord, totalsOf, waveWord } from './header.js';
import { advance, header, stored, type TargetTraits, type VectorProcedure } from './intrinsics.js';
import type { CellLayout } from './layout.js';
import { kernelProcedure } from './pass.js';
import { pointProcedure } from './points.js';

/** The one procedure that a module exports. It takes a header and a region's index. */
export const ENTRY = 'run_block';

const [wave, region] = [variable('i32*', 'wave'), variable('i32*', 'region')];
const [regionIndex, block, word] = ['region_index', 'block', 'word'].map((name) => variable('i32', name));
const startOf = (axis: number): Variable => variable('i32', `start${axis}`);

/** Cuts the strip down to the block and the region, both of which lean by its skew. */
function clipAlong(axis: number): Statement[] {
  const ofStrip = (name: keyof typeof stripWord): Expression => element(strip, stripWord[name] + axis);
  const ofRegion = (name: keyof typeof regionWord): Expression => element(region, regionWord[name] + axis);
  const start = sub(startOf(axis), ofStrip('skew'));
  const end = add(start, element(wave, waveWord.blockSize + axis));
  const inset = mul(ofRegion('slope'), ofStrip('skew'));
  return [
    declare(lowOf(axis), max(max(start, ofStrip('low')), add(ofRegion('low'), inset))),
    declare(highOf(axis), min(min(end, ofStrip('high')), sub(ofRegion('high'), inset))),
  ];
}

/** Runs every strip of the wave on a region's next block, and gives 1 if there are more. */
function entryProcedure(module: ModuleContext, passes: readonly Procedure[]): Procedure {
  const { program, layout, offsets } = module;
  const blockStart = (axis: number): Statement => {
    const index = rem(
      div(block, element(region, regionWord.divisor + axis)),
      element(region, regionWord.count + axis),
    );
    return declare(
      startOf(axis),
      add(element(region, regionWord.start + axis), mul(index, element(wave, waveWord.blockSize + axis))),
    );
  };
  const dispatch = passes.map((pass, index) =>
    when(eq(element(strip, stripWord.pass), index), [effect(call(pass, ...passParams(module)))]),
  );
  const strips = {
    start: element(wave, waveWord.strips),
    end: element(wave, waveWord.stripsEnd),
    by: stripWord.slots + program.slots.length,
  };
  return {
    name: ENTRY,
    params: [header, regionIndex],
    result: 'i32',
    body: [
      declare(wave, bitcast('i32*', advance(header, offsets.wave))),
      declare(
        region,
        advance(wave, add(element(wave, waveWord.regions), mul(regionIndex, regionWord.length))),
      ),
      declare(
        totals,
        advance(stored('f64*', header, offsets.totals), mul(regionIndex, totalsOf(program).length)),
      ),
      declare(block, element(region, regionWord.nextBlock)),
      assign(element(region, regionWord.nextBlock), add(block, 1)),
      ...layout.order.map(blockStart),
      countUp(word, strips, [
        declare(strip, advance(wave, word)),
        ...layout.order.flatMap(clipAlong),
        when(and(...layout.order.map((axis) => lt(lowOf(axis), highOf(axis)))), dispatch),
      ]),
      returning(select(lt(add(block, 1), element(region, regionWord.blockCount)), 1, 0)),
    ],
  };
}

/** All of a program's procedures, each after those that it calls. Only numbers from the program are in them, never a name. */
export function proceduresOf(
  program: Program,
  layout: CellLayout,
  traits: TargetTraits,
): (Procedure | VectorProcedure)[] {
  const module = { ...traits, program, layout, offsets: headerOf(program) };
  const passes = program.passes.map((pass, index) =>
    pass.kind === 'kernel'
      ? kernelProcedure(module, pass, `pass${index}`)
      : pointProcedure(module, pass.kind, `${pass.kind}${index}`),
  );
  const entry = entryProcedure(module, passes);
  return [...calledBy(entry.body), entry];
}
