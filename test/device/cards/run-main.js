// Runs a small stencil for each job in its argument, and prints where it ran and whether plain JavaScript agrees.
import { copyFileSync } from 'node:fs';
import { findCards } from '../../../dist/src/device/registry.js';
import { run, stencil, volume } from '../../../dist/src/index.js';
import { notePassed } from '../../../dist/src/runtime/check/first-run.js';

const CELLS = 64;

async function report({ devices, type = 'f32', steps = 3, swap = [], isNew = false }) {
  const { cards } = await findCards();
  // The check of a new card would take most of the time.
  if (!isNew) for (const device of cards.flatMap((card) => card.devices)) notePassed(device, type);
  // Cards change between discovery and the run.
  for (const [from, to] of swap) copyFileSync(from, to);

  const ring = volume({ shape: [CELLS], fields: { u: type }, boundary: 'periodic' });
  let expected = Array.from({ length: CELLS }, (_, cell) => cell % 7);
  ring.fields.u.data.set(expected);
  for (let step = 0; step < steps; step++)
    expected = expected.map((_, cell, u) => (u.at(cell - 1) + 2 * u[(cell + 1) % CELLS]) % 11);
  const warnings = [];
  const mix = stencil(ring).apply(({ u }) => ({ u: (u(-1) + 2 * u(1)) % 11 }));
  const { plan } = await run(mix, { steps, plan: { devices }, onWarning: (text) => warnings.push(text) });
  return { devices: plan.devices, isRight: `${ring.fields.u.data}` === `${expected}`, warnings };
}

const reports = [];
for (const job of JSON.parse(process.argv[2]))
  reports.push(await report(job).catch(({ message }) => ({ error: message })));
console.log(JSON.stringify(reports));
