import { native, wasm } from '../../../src/device/cpu/backends.js';
import { findCompiler } from '../../../src/device/native/toolchain.js';
import { bindPasses } from '../../../src/halo/rounds.js';
import { boxOf } from '../../../src/volume/box.js';

const hasCompiler = Boolean(findCompiler() || process.env.CI);
export const devices = hasCompiler ? ['cpu:wasm', 'cpu:native'] : ['cpu:wasm'];
export const withCompiler = hasCompiler ? test : test.skip;

export function noise(cells, seed = 1) {
  return Array.from({ length: cells }, () => (seed = (seed * 48271) % 2147483647) / 2147483647);
}

export const bytesOf = (cells) => new Uint8Array(cells.buffer, cells.byteOffset, cells.byteLength);

/** Opens a device in this thread. */
export function open(name, program, { kernel = {}, threads = 1 } = {}) {
  return (name === 'cpu:wasm' ? wasm : native).open(program, undefined, kernel, threads);
}

export const wholeTile = (device, { shape }) => device.createTile({ storage: boxOf(shape), capacity: shape });

/** A round over the whole volume. */
export function roundOf(program, steps, end = 'values') {
  const { passes, renames } = bindPasses(program, { kind: 'steps', steps, end });
  return { sweeps: passes.map((pass) => ({ ...pass, boxes: [boxOf(program.shape)] })), renames };
}
