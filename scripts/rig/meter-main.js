// Prints a file of OpenCL C with its kernels metered. The driver runs this for each program.
import { readFileSync } from 'node:fs';
import { meter } from './meter.js';

process.stdout.write(meter(readFileSync(process.argv[2], 'utf8')));
