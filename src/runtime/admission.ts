export * from './arguments/admission.js';
