import { stencil, volume } from 'halocline';

interface Settings {
  rate: number;
}
const { rate }: Settings = JSON.parse('{ "rate": 2 }');

stencil(volume({ shape: [4], fields: { u: 'f32' }, boundary: 'edge' })).apply(({ u }) => {
  const here: number = u(0);
  return { u: here * rate };
});
