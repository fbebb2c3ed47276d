import { simulate, worstError } from './simulate.js';

const plan = { devices: 'cpu', threads: 1 };

test('the cavity at Re 100 has the centre line of Ghia, Ghia and Shin (1982)', async () => {
  const { fields, result, figures } = await simulate('cavity', { plan });
  const uAt = (height) => {
    const row = (1 - height) * 64 - 0.5;
    const [above, share] = [Math.floor(row), row % 1];
    return (1 - share) * fields.u.get(above, 31) + share * fields.u.get(above + 1, 31);
  };
  const published = [
    [0.9766, 0.84123],
    [0.8516, 0.23151],
    [0.5, -0.20581],
    [0.4531, -0.2109],
    [0.1719, -0.1015],
  ];
  expect(Math.max(...published.map(([height, u]) => Math.abs(uAt(height) - u)))).toBeLessThan(0.005);
  expect(result.converged).toBe(true);
  expect(figures['largest divergence']).toBeLessThan(1e-3);
});

describe('lbm', () => {
  test('has the drag of Schäfer and Turek (1996) at Re 20, with ten cells across the cylinder', async () => {
    const { figures } = await simulate('lbm', { size: [41, 220], set: { reynolds: 20, time: 40 }, plan });
    expect(Math.abs(figures['mean drag coefficient'] / 5.58 - 1)).toBeLessThan(0.07);
    expect(figures).not.toHaveProperty('Strouhal number');
  });

  test('sheds vortices at their Strouhal number of 0.30 at Re 100, with fifteen cells across', async () => {
    const { figures } = await simulate('lbm', { size: [62, 250], set: { speed: 0.08, time: 80 }, plan });
    expect(Math.abs(figures['Strouhal number'] - 0.3)).toBeLessThan(0.015);
    expect(Math.abs(figures['peak drag coefficient'] / 3.23 - 1)).toBeLessThan(0.12);
  });

  test('in 3D, plates in a mask carry the flow and the drag of Poiseuille', async () => {
    // Plates from column 8 on, 12 cells apart, in a box that is periodic across the flow.
    const [gap, speed, viscosity] = [12, 0.01, 0.1443];
    const { fields, figures } = await simulate('lbm', {
      size: [gap + 1, 2, 60],
      set: { sides: 'periodic', speed, diameter: 1, reynolds: speed / viscosity, time: 40 },
      inputs: { mask: (z, _, x) => (z === gap && x >= 8 ? 255 : 0) },
      plan,
    });
    const mean = (speed * (gap + 1)) / gap;
    const parabola = (share) => 6 * mean * share * (1 - share);
    const error = worstError(fields.speed, (z, _, x) =>
      x === 35 && z < gap ? parabola((z + 0.5) / gap) : undefined,
    );
    expect(error).toBeLessThan(0.01 * mean);
    // What the plates take is the pressure at the inlet, over its area.
    const drag = figures['mean drag coefficient'] * 0.5 * speed ** 2 * (Math.PI / 4);
    const inlet = fields.pressure.pick(null, 0, 0);
    const push = 2 * Array.from({ length: gap + 1 }, (_, z) => inlet.get(z)).reduce((sum, p) => sum + p);
    expect(Math.abs(drag / push - 1)).toBeLessThan(0.05);
  });
});
