/** The functions that kernels call. Each is read into the form when it is first needed. */
import { remember } from '../../system/memo.js';
import { call, type Operand } from '../build.js';
import { calledBy, type Expression, type Procedure, type Statement } from '../form.js';
import { arithmetic, refinedDivision } from './arithmetic.js';
import { doubles } from './doubles.js';
import { exponentials } from './exponentials.js';
import { type Lookup, readProcedure } from './notation.js';
import { exactTerms, totals } from './totals.js';
import { trigonometry, twoOverPiWords } from './trigonometry.js';

/** Blank lines separate the functions in `sources`. */
function libraryOf(sources: readonly string[], rest: Lookup): Lookup {
  const texts = new Map(
    sources
      .flatMap((source) => source.trim().split('\n\n'))
      .map((text) => [/^function (\w+)/m.exec(text)![1], text]),
  );
  const procedures = new Map<string, Procedure>();
  const lookup: Lookup = (name) =>
    texts.has(name) ? remember(procedures, name, () => readProcedure(texts.get(name)!, lookup)) : rest(name);
  return lookup;
}

const library = libraryOf([arithmetic, doubles, exponentials, trigonometry, totals, exactTerms], (name) =>
  name === twoOverPiWords.name ? twoOverPiWords : undefined,
);
const refinedLibrary = libraryOf([refinedDivision], library);

/** A call of the library's function `name`. */
export function maths(name: string, ...args: Operand[]): Expression {
  return call(library(name) as Procedure, ...args);
}

/** All that `body` needs of the library, for a device whose f32 division and square root may or may not be exact. */
export function libraryFor(body: readonly Statement[], roundsDivision: boolean): Procedure[] {
  return calledBy(body, (callee) =>
    roundsDivision ? callee : ((refinedLibrary(callee.name) as Procedure | undefined) ?? callee),
  );
}
