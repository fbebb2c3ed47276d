// Each entry may import only from those before it.
const layers = [
  'src/system/',
  'src/volume/',
  'src/stencil/',
  'src/halo/',
  'src/plan/',
  'src/codegen/',
  'src/device/',
  'src/io/',
  'src/runtime/',
  'src/topology/',
  'src/tuner/',
  'src/[^/]+\\.ts$',
  'apps/',
  'src/cli/',
];

module.exports = {
  forbidden: [
    ...layers.slice(0, -1).map((layer, position) => ({
      name: 'imports-point-up',
      severity: 'error',
      from: { path: `^${layer}` },
      to: { path: `^(${layers.slice(position + 1).join('|')})` },
    })),
    {
      name: 'apps-use-the-public-api',
      severity: 'error',
      from: { path: '^apps/' },
      to: { path: '^src/', pathNot: '^src/index\\.ts$' },
    },
    {
      name: 'no-cycles',
      severity: 'error',
      from: {},
      to: { circular: true },
    },
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
  },
};
