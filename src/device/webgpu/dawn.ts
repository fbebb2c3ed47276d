import { create } from 'webgpu';
import { messageOf } from '../../system/errors.js';
import type { AdapterRequest, DawnAdapter } from './discovery/adapter.js';

/** Dawn crashes if an instance is collected while something made from it lives. */
const instances = new Map<string, GPU>();

/** Only for a process of its own, started with the request's environment. */
export function requestAdapter({
  backend,
  dawnName,
}: Omit<AdapterRequest, 'env'>): Promise<GPUAdapter | null> {
  const flags = [...(backend ? [`backend=${backend}`] : []), ...(dawnName ? [`adapter=${dawnName}`] : [])];
  // Our shaders write workgroup memory before they use it, so zeroing it is wasted time.
  flags.push('enable-dawn-features=disable_workgroup_init');
  const key = flags.join();
  if (!instances.has(key)) instances.set(key, create(flags));
  return instances
    .get(key)!
    .requestAdapter({ featureLevel: backend === 'opengles' ? 'compatibility' : 'core' });
}

/** Dawn has no call that lists adapters, but it names them all when asked for one that it lacks. */
export async function listAdapters({ backend }: Pick<AdapterRequest, 'backend'>): Promise<DawnAdapter[]> {
  const refusal = await requestAdapter({ backend, dawnName: '(no such adapter)' }).then(() => '', messageOf);
  const adapters: DawnAdapter[] = [];
  for (const [, name] of refusal.matchAll(/^ \* backend: '.*?', name: '(.*)'\r?$/gm)) {
    const info = (await requestAdapter({ backend, dawnName: name }))?.info;
    if (info)
      adapters.push({
        name,
        vendor: info.vendor,
        driver: info.description,
        fallback: info.isFallbackAdapter,
      });
  }
  return adapters;
}
