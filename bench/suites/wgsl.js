// Generated WGSL against hand-written kernels on the same device.
import { racesOn } from './gpu/race.js';
import * as handWritten from './wgsl/kernels.js';

const host = new URL('wgsl/host.js', import.meta.url);

export default ({ quick }) => racesOn({ backend: 'webgpu', language: 'WGSL', host, handWritten, quick });
