// Generated OpenCL against hand-written kernels on the same device.
import { racesOn } from './gpu/race.js';
import * as handWritten from './opencl/kernels.js';

const host = new URL('opencl/host.js', import.meta.url);

export default ({ quick }) => racesOn({ backend: 'opencl', language: 'OpenCL', host, handWritten, quick });
