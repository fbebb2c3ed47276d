import { HaloclineError } from 'halocline';
import type { App } from './app.js';

export type { App, Figure, Input, Parameter, Series, Simulation } from './app.js';
export { describeRange, type Readers, type ReadySimulation, type Request, setUp } from './set-up.js';

const loaders: Record<string, () => Promise<{ default: App }>> = {
  jacobi: () => import('./jacobi.js'),
  poisson: () => import('./poisson.js'),
  heat: () => import('./heat.js'),
  hyperthermia: () => import('./hyperthermia.js'),
  life: () => import('./life.js'),
  'reverse-edge': () => import('./reverse-edge.js'),
  sobel: () => import('./sobel.js'),
  himeno: () => import('./himeno.js'),
  swim: () => import('./swim.js'),
  tricubic: () => import('./tricubic.js'),
  wave: () => import('./wave.js'),
  cavity: () => import('./cavity.js'),
  lbm: () => import('./lbm.js'),
};

export const appNames: readonly string[] = Object.keys(loaders);

export async function loadApp(name: string): Promise<App> {
  if (!appNames.includes(name)) {
    throw new HaloclineError(`There is no app ${JSON.stringify(name)}. Use one of: ${appNames.join(', ')}.`);
  }
  return (await loaders[name]()).default;
}
