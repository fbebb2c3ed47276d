/**
 * Sums that lose no bit. Each term is added to long integers in workgroup memory, and those to the tile's, all by
 * atomic additions, whose order cannot matter. maths/totals.ts has the layout of the limbs.
 */
import { addScaled, addTerm, emptySum, type ExactSum } from '../../stencil/exact-sum.js';
import type { Program } from '../../stencil/program.js';
import * as build from '../build.js';
import { add, assign, component, convert, countUp, declare, element, operation, variable } from '../build.js';
import type { Expression, Statement, Variable } from '../form.js';
import { maths } from '../maths/library.js';
import { limbs } from '../maths/totals.js';
import { int, type WorkgroupArray } from './kernel.js';
import { lane } from './totals.js';

export const SUM_WORDS = 2 * limbs.perSign;

/** The limbs of each of the program's exact reductions, one after another. */
export const tileLimbs = variable('u32*', 'tileLimbs');

export const exactReductions = ({ reductions }: Program): number[] =>
  [...reductions.keys()].filter((reduction) => reductions[reduction].exact);

/** Adds a word to a limb, and passes on what it carries. */
function addToLimb(array: Variable, index: Expression, word: Expression): Statement {
  const [limb, rest, before] = [int('limb'), variable('u32', 'rest'), variable('u32', 'before')];
  return build.scope([
    build.declareMutable(rest, word),
    {
      kind: 'loop',
      start: build.declareMutable(limb, index),
      condition: build.ne(rest, 0),
      advance: build.increase(limb, 1),
      body: [
        declare(before, operation('atomicAdd', 'u32', element(array, limb), rest)),
        assign(rest, convert('u32', build.lt(add(before, rest), rest))),
      ],
    },
  ]);
}

/** One workgroup's share of an exact reduction. A barrier must follow `clear`, and come before `flush`. */
export class WorkgroupSum {
  private readonly limbs: Variable;

  constructor(
    private readonly program: Program,
    private readonly reduction: number,
    private readonly lanes: number,
  ) {
    this.limbs = variable('u32*', `limbs${reduction}`);
  }

  get memory(): WorkgroupArray {
    return { array: this.limbs, length: SUM_WORDS, atomic: true };
  }

  clear(): Statement {
    return this.forEachLimb((limb) =>
      build.effect(operation('atomicStore', 'void', limb, build.literal('u32', 0))),
    );
  }

  add(value: Expression): Statement {
    const term = variable('u32x4', 'term');
    const words = [...Array({ i32: 1, f32: 2 }[value.type as string] ?? 3).keys()];
    return build.scope([
      declare(term, maths(`limbsOf${value.type.toUpperCase()}`, value)),
      ...words.map((word) =>
        addToLimb(this.limbs, add(convert('i32', component(term, 0)), word), component(term, 1 + word)),
      ),
    ]);
  }

  flush(): Statement {
    const start = exactReductions(this.program).indexOf(this.reduction) * SUM_WORDS;
    return this.forEachLimb((limb, index) =>
      addToLimb(tileLimbs, add(index, start), operation('atomicLoad', 'u32', limb)),
    );
  }

  private forEachLimb(visit: (limb: Expression, index: Expression) => Statement): Statement {
    const index = int('index');
    return countUp(index, { start: lane, end: SUM_WORDS, by: this.lanes }, [
      visit(element(this.limbs, index), index),
    ]);
  }
}

/** The sum that `SUM_WORDS` limbs stand for. */
export function sumOfLimbs(words: Uint32Array): ExactSum {
  const sum = emptySum();
  words.forEach((word, index) => {
    const [sign, limb] = [index < limbs.perSign ? 1 : -1, index % limbs.perSign];
    if (word === 0) return;
    if (limb < limbs.infinities) addScaled(sum, sign * word, 32 * limb + limbs.lowestExponent);
    else addTerm(sum, limb < limbs.nans ? sign * Infinity : NaN);
  });
  return sum;
}
