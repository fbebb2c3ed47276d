export function paddedShape(shape: readonly number[], order: readonly number[]): number[] {
  return shape.map((cells, axis) =>
    axis === order.at(-1) && cells >= 256 ? 32 * Math.ceil(cells / 32) : cells,
  );
}
