import { depthLadder } from '../../../plan/depth-search/search.js';
import { formatShape } from '../../../system/format.js';
import { distinctNames, drawTree, formatDuration, narrowLinkWarnings } from '../../../topology/describe.js';
import { type Pair, type PairMatrix, predictPairs } from '../../../topology/probe/pairs.js';
import { partitionOf, timelineOf } from '../../../topology/simulator/simulate.js';
import { noiseIn } from '../../benchmark/estimate.js';
import { deepestFor } from '../../benchmark/sample-runs.js';
import { type Findings, isSamePlan, varied } from '../../candidate.js';
import type { PerformanceModel } from '../../model.js';
import type { TuningTarget } from '../../target.js';
import { streams } from '../causes.js';
import { type Explanation, explain } from '../explain.js';
import { depthChart, tileMap, timeline } from './charts.js';
import { type Markup, markup } from './markup.js';
import { style } from './style.js';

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

function runnersUpTable({ runnersUp }: Explanation): Markup {
  if (runnersUp.length === 0) return markup`<p>No other plan was run.</p>`;
  const rows = runnersUp.map(
    ({ difference, time, why }) =>
      markup`<tr><td>${difference}</td><td class="number">${time}</td><td>${why}</td></tr>`,
  );
  return markup`<table><tr><th>How it differs</th><th class="number">A step</th><th>Why it lost</th></tr>${rows}</table>`;
}

function depthSection(model: PerformanceModel, { winner, others, searched, depthTimings }: Findings): Markup {
  const curve = depthLadder(deepestFor(model, searched))
    .map((depth) => ({ depth, seconds: model.predict(varied(searched, { haloDepth: depth })).predicted }))
    .filter(({ seconds }) => seconds < Infinity);
  if (curve.length + depthTimings.length === 0) return markup`<p>No depth was timed.</p>`;
  const isChosen = isSamePlan(varied(searched, { haloDepth: winner.plan.haloDepth }), winner);
  const spread = 2 * Math.sqrt(noiseIn([winner, ...others])) || 0;
  const timings =
    depthTimings.length > 0
      ? markup` and in <b class="send">single timings</b>, ${spread > 0 ? 'with their 95% intervals' : 'whose uncertainty is unknown'},`
      : ', since there was no time to measure it,';
  return markup`<p>A step's time as <b class="compute">predicted</b>${timings} for ${isChosen ? 'the chosen plan' : 'the plan that led before the final timings'}.</p>
${depthChart(curve, depthTimings, spread, isChosen ? winner.plan.haloDepth : undefined)}`;
}

function timelineSection(model: PerformanceModel, { winner }: Findings, names: readonly string[]): Markup {
  if (model.program.solver || streams(model, winner))
    return markup`<p>None is drawn for a solver, or for tiles that stream.</p>`;
  const tileNames = partitionOf(winner).owners.map((device) => names[device]);
  return markup`<p>When each tile <b class="receive">receives</b>, <b class="compute">computes</b> and <b class="send">sends</b> during two rounds, as the model predicts.</p>
${timeline(timelineOf(model.program, model, winner), tileNames)}`;
}

/** One page that needs no other file, no script and no network. `name` is the app's or the file's. */
export function reportPage(
  name: string,
  { model, findings, target }: { model: PerformanceModel; findings: Findings; target: TuningTarget },
): string {
  const { tree, caveat } = target;
  const names = distinctNames(findings.devices);
  const explanation = explain(model, findings);
  const title = `${caveat ? 'Simulated plan' : 'Plan'} for ${name}, ${formatShape(findings.shape)}`;
  const keys = Object.entries(findings.winner.plan).map(
    ([key, value]) => `  "${key}": ${JSON.stringify(value)}`,
  );
  return markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title>
${style}
<h1>${title}</h1>
${caveat ? markup`<p class="simulated">${caveat}</p>` : ''}
<p><strong>A step takes ${explanation.time}:</strong> ${explanation.plan}. Each ± is a 95% interval.</p>
<ul>${[...explanation.notes, ...narrowLinkWarnings(tree)].map((note) => markup`<li>${note}</li>`)}</ul>
<h2>Runners-up</h2>
${runnersUpTable(explanation)}
<h2>Tree</h2>
<p>Each line shows a part and its link to the part above.</p>
<pre>${drawTree(tree).join('\n')}</pre>
<h2>Pairs</h2>
<p>GB/s and latency from the row's device to the column's, as fitted to the probes.</p>
${pairTable(predictPairs(model.routes), names)}
<h2>Time against halo depth</h2>
${depthSection(model, findings)}
<h2>Tiles</h2>
${tileMap(partitionOf(findings.winner), names)}
<h2>Timeline</h2>
${timelineSection(model, findings, names)}
<h2>The plan as JSON</h2>
<p>Save it for <code>halocline run --plan</code>.</p>
<pre>{\n${keys.join(',\n')}\n}</pre>
</html>
`.source;
}
