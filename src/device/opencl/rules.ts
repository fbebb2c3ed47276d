import { bytesPerCell } from '../../volume/field-type.js';
import { gpuKernelRules } from '../gpu/variants.js';

export const kernelRules = gpuKernelRules(bytesPerCell);
