import { markup } from './markup.js';

export const style = markup`<style>
:root { color-scheme: light dark; --ink: #1c2430; --soft: #5b6675; --rule: #dde2e9; --paper: #fff; --blue: #2f6fb7; --orange: #d9772b; --green: #2f9e78; }
@media (prefers-color-scheme: dark) { :root { --ink: #e4e8ee; --soft: #9aa5b4; --rule: #333c49; --paper: #151a21; --blue: #5f9be0; } }
body { font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--paper); max-width: 800px; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.5rem; margin-bottom: 0.25rem; }
h2 { font-size: 1.1rem; margin: 2rem 0 0.25rem; }
h2 + p, figcaption, small { color: var(--soft); margin-top: 0; }
pre, .scroll { overflow-x: auto; font-size: 13px; overflow-wrap: normal; }
pre { line-height: 1.2; }
table { border-collapse: collapse; }
th, td { padding: 0.3rem 0.6rem; border-bottom: 1px solid var(--rule); text-align: left; vertical-align: top; }
.number { text-align: right; white-space: nowrap; }
.pairs th, .pairs td { text-align: center; padding: 0.25rem 0.5rem; line-height: 1.2; white-space: nowrap; }
.crowded { font-size: 10px; }
.crowded th, .crowded td { padding: 0.2rem 0.25rem; }
.simulated { border-left: 4px solid var(--orange); padding: 0.4rem 0.8rem; background: #d9772b22; }
.panels { display: flex; flex-wrap: wrap; gap: 1rem; }
figure { margin: 0; font-size: 13px; }
svg { max-width: 100%; height: auto; display: block; }
text { font-size: 12px; fill: var(--soft); }
.mid { text-anchor: middle; }
.end { text-anchor: end; }
.tile { text-anchor: middle; fill: #1c2430; font-size: 11px; }
.name { font-weight: 600; font-size: 12px; }
.grid { stroke: var(--rule); }
.chosen { stroke: var(--soft); stroke-dasharray: 4 3; }
.spread { stroke: var(--orange); }
.curve { fill: none; stroke: var(--blue); stroke-width: 2; }
.compute { fill: var(--blue); color: var(--blue); }
.send { fill: var(--orange); color: var(--orange); }
.receive { fill: var(--green); color: var(--green); }
</style>`;
