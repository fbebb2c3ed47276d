/** How large an operator and a stencil may be. Past these they are refused, since every device has to compile them. */
export const limits = {
  /** Loop iterations and function calls in one operator, in all. */
  unrolled: 100_000,
  /** Iterations of one loop that cells leave at different times. */
  varyingIterations: 1024,
  /** Operations in one operator, before and after boundary rules are written out. */
  operations: 200_000,
  /** Functions calling one another, and arrays nested in a constant. */
  depth: 100,
  /** Cells from a cell to a neighbour that it reads, along one axis. */
  offset: 256,
  /** Entries of any array, and of all constants together. */
  entries: 100_000,
  /** Stencils inside one another, by `repeat`. */
  nesting: 32,
  /** Stages of a stencil and of all those inside it, counting each `repeat` afresh. */
  stages: 10_000,
} as const;
