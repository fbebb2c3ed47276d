export { wasmTarget as wasmBackend } from './target.js';
