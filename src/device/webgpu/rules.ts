import { gpuKernelRules } from '../gpu/variants.js';

/** WGSL has no 8-bit type, so a u8 cell takes a whole word. */
export const cellBytes = (): number => 4;

export const kernelRules = gpuKernelRules(cellBytes);
