export { volumesOf } from '../../stencil/compile.js';
