export { nativeObstacle } from './target.js';
