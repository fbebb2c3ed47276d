export * from './arguments/params.js';
