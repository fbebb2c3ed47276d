/** The weights of ITU-R BT.601, as whole numbers so that grey stays exact. */
export function brightnessOf(red: number, green: number, blue: number): number {
  return (299 * red + 587 * green + 114 * blue) / 1000;
}
