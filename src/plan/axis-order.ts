/** Rows shorter than this waste most of a vector, or of a GPU's memory transaction. */
const SHORT_ROW = 48;

/**
 * The volume's axes from the outermost in a device's memory to the contiguous one.
 * That is row-major, unless the last axis is short and another is much longer, as in 4000×4000×3.
 */
export function axisOrder(shape: readonly number[]): number[] {
  const axes = shape.map((_, axis) => axis);
  const last = shape[shape.length - 1];
  if (last >= SHORT_ROW) return axes;
  const long =
    axes.findLast((axis) => shape[axis] >= Math.max(SHORT_ROW, 2 * last)) ??
    shape.indexOf(Math.max(...shape));
  return shape[long] < 2 * last ? axes : [...axes.filter((axis) => axis !== long), long];
}
