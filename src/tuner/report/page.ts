import { depthLadder } from '../../plan/depth-search/search.js';
import type { Program } from '../../stencil/program.js';
import { formatShape } from '../../system/format.js';
import { distinctNames, drawTree, formatDuration, narrowLinkWarnings } from '../../topology/describe.js';
import { type Pair, type PairMatrix, predictPairs } from '../../topology/probe/pairs.js';
import { timelineOf } from '../../topology/simulator/simulate.js';
import type { TreeNode } from '../../topology/tree/tree.js';
import { explain } from '../explain.js';
import { type Findings, knowledgeOf } from '../find-plan.js';
import { layoutOf, varied } from '../layout.js';
import { predict } from '../rank.js';
import { deepest } from '../track.js';
import { depthChart, tileMap, timeline } from './charts.js';
import { type Markup, markup } from './markup.js';
import { style } from './style.js';

export interface Reported {
  /** The app's or the file's name. */
  readonly name: string;
  readonly program: Program;
  readonly findings: Findings;
  readonly tree: TreeNode;
  /** For a simulated machine, the sentence that says so. */
  readonly caveat?: string;
}

function pairTable(pairs: PairMatrix, names: readonly string[]): Markup {
  if (names.length < 2) return markup`<p>There is only one device.</p>`;
  const best = Math.max(...pairs.flat().map((pair) => pair?.bytesPerSecond ?? 0));
  const cell = (pair: Pair | null) =>
    pair
      ? markup`<td style="background: rgb(47 111 183 / ${0.45 * (pair.bytesPerSecond / best) ** 2})">${(pair.bytesPerSecond / 1e9).toPrecision(3)}<br><small>${formatDuration(pair.latency)}</small></td>`
      : markup`<td></td>`;
  const rows = pairs.map((row, from) => markup`<tr><th>${names[from]}</th>${row.map(cell)}</tr>`);
  return markup`<div class="scroll"><table class="pairs ${names.length > 8 ? 'crowded' : ''}"><tr><th></th>${names.map((name) => markup`<th>${name}</th>`)}</tr>${rows}</table></div>`;
}

/** One page that needs no other file, no script and no network. */
export function reportPage({ name, program, findings, tree, caveat }: Reported): string {
  const { winner, searched, depthTimings } = findings;
  const known = knowledgeOf(program, findings);
  const names = distinctNames(findings.devices);
  const { plan, notes, runnersUp } = explain(program, findings);
  const model = known.modelAt(winner.plan.haloDepth);
  const layout = layoutOf(winner);
  const curve = depthLadder(deepest(known, searched))
    .map((depth) => ({ depth, seconds: predict(known, varied(searched, { haloDepth: depth })).predicted }))
    .filter(({ seconds }) => seconds < Infinity);
  const isSearched =
    JSON.stringify(varied(searched, { haloDepth: winner.plan.haloDepth }).plan) ===
    JSON.stringify(winner.plan);
  const losers = runnersUp.map(
    ({ difference, seconds, why }) =>
      markup`<tr><td>${difference}</td><td class="number">${formatDuration(seconds)}</td><td>${why}</td></tr>`,
  );
  const title = `${caveat ? 'Simulated plan' : 'Plan'} for ${name}, ${formatShape(program.shape)}`;
  return markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title>
${style}
<h1>${title}</h1>
${caveat ? markup`<p class="simulated">${caveat}</p>` : ''}
<p><strong>${formatDuration(winner.seconds)} a step:</strong> ${plan}.</p>
<ul>${[...notes, ...narrowLinkWarnings(tree)].map((note) => markup`<li>${note}</li>`)}</ul>
<h2>Runners-up</h2>
${losers.length > 0 ? markup`<table><tr><th>How it differs</th><th class="number">A step</th><th>Why it lost</th></tr>${losers}</table>` : markup`<p>No other plan was run.</p>`}
<h2>Tree</h2>
<p>Each line shows a part and its link to the part above.</p>
<pre>${drawTree(tree).join('\n')}</pre>
<h2>Pairs</h2>
<p>GB/s and latency from the row's device to the column's, as fitted to the probes.</p>
${pairTable(predictPairs(model.routes), names)}
<h2>Time against halo depth</h2>
<p>A step's time as <b class="compute">predicted</b> and in <b class="send">single timings</b>, for ${isSearched ? 'the chosen plan' : 'the plan that led before the final timings'}.</p>
${depthChart(curve, depthTimings, isSearched ? winner.plan.haloDepth : undefined)}
<h2>Tiles</h2>
${tileMap(layout, names)}
<h2>Timeline</h2>
<p>When each tile <b class="receive">receives</b>, <b class="compute">computes</b> and <b class="send">sends</b> during two rounds, as the model predicts.</p>
${timeline(
  timelineOf(program, winner.plan, model, winner.devices),
  layout.owners.map((device) => names[device]),
)}
<h2>The plan as JSON</h2>
<p>Save it for <code>halocline run --plan</code>.</p>
<pre>{\n${Object.entries(winner.plan)
    .map(([key, value]) => `  "${key}": ${JSON.stringify(value)}`)
    .join(',\n')}\n}</pre>
</html>
`.source;
}
