export const SPACING = 0.5;
export const weights = [1, -2, 1];

export const slope = (f: (by: number) => number, at: number) => (f(at + 1) - f(at)) / SPACING;

export default function curvature(f: (by: number) => number): number {
  return weights.reduce((sum, weight, i) => sum + weight * f(i - 1), slope(f, 0));
}
