export * from './arguments/options.js';
