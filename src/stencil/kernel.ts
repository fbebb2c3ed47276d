export { isCentred, loadsOf } from './field-pass.js';
