import bend, { slope as gradient, SPACING, weights } from './differences.js';
import * as differences from './differences.js';

export const GAIN = 3;
export const flux = (f: (by: number) => number) => GAIN * gradient(f, -1) + bend(f) * SPACING;
const total = (f: (by: number) => number) => flux(f) + differences.slope(f, 1);

export const constants = { total, flux, gradient, bend, weights, SPACING, GAIN };
