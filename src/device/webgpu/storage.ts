export type Storage = import('../gpu/storage.js').Storage<GPUBuffer>;
