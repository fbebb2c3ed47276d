export * from './resilience/convergence.js';
