import { stencil, volume } from '../../src/index.js';

export const plate = (shape, type = 'f32') =>
  stencil(volume({ shape, fields: { u: type, unused: 'u8' }, boundary: 'periodic' })).apply(({ u }) => ({
    u: 0.25 * (u(-1, 0) + u(1, 0) + u(0, -1) + u(0, 1)),
  }));
