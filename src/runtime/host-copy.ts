export * from './fields/host-copy.js';
