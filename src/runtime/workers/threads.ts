export { warmThreads } from './pool.js';
