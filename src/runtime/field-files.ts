export * from './fields/files.js';
