export type Cells = import('../gpu/copier.js').Cells<GPUBuffer>;
