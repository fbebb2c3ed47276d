// Runs the examples in the manual, in a folder that check-package.js has installed Halocline in.
//
//     node scripts/check-examples.js <that folder> [page ...]
//
// By default it takes the README, the tutorial and every other page in docs/ that marks an example.
// An example is a fenced block after one of these comments, which readers do not see:
//
//     <!-- example: run -->            Runs an `sh` block with bash, or a `ts` or `js` block as a module.
//     <!-- example: file heat.ts -->   Saves the block under that name, for the examples that follow.
//     <!-- example: output -->         Each line must be in the last run's output. `...` stands for any text.
//
// Other blocks are left alone. A page's examples run in order in one new folder, and all TypeScript is type-checked.
import assert from 'node:assert/strict';
import { mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { checkTypes, repository, runIn, tool } from './user-project.js';

const MARK = '<!-- example';
const EXAMPLE = /^<!-- example: (\w+) ?(\S*) -->\s*^```(\w*)\n([^]*?)^```/gm;
const [project, ...named] = process.argv.slice(2);
assert(project, 'Name the folder that check-package.js installed in.');
const textOf = (page) => readFileSync(resolve(repository, page), 'utf8');
const marked = readdirSync(join(repository, 'docs'))
  .map((name) => `docs/${name}`)
  .filter((page) => page.endsWith('.md') && textOf(page).includes(MARK));
const pages = new Set(named.length > 0 ? named : ['README.md', 'docs/tutorial.md', ...marked]);
const typeScriptFiles = [];

function checkOutput(expected, output) {
  const squeeze = (text) => text.replace(/ +/g, ' ').trim();
  for (const line of expected.split('\n').filter(Boolean)) {
    const parts = squeeze(line).split('...');
    const pattern = parts.map((part) => part.replace(/[^\w ]/g, '\\$&')).join('.*');
    assert.match(squeeze(output), new RegExp(pattern));
  }
}

function checkPage(page) {
  const text = textOf(page);
  const examples = [...text.matchAll(EXAMPLE)];
  assert(examples.length > 0, `${page} marks no examples.`);
  assert.equal(examples.length, text.split(MARK).length - 1, `${page} has a mark with no block after it.`);
  const folder = mkdtempSync(join(resolve(project), 'page-'));
  const keep = (name, content) => {
    writeFileSync(join(folder, name), content);
    if (name.endsWith('.ts')) typeScriptFiles.push(join(folder, name));
    return name;
  };
  let output = '';
  for (const { 1: kind, 2: name, 3: language, 4: code, index } of examples) {
    const line = text.slice(0, index).split('\n').length;
    console.log(`${page}:${line} ${kind} ${name}`);
    if (kind === 'file') keep(name, code);
    else if (kind === 'output') checkOutput(code, output);
    else if (kind !== 'run') assert.fail(`Unknown kind of example: ${kind}`);
    else if (['sh', 'bash'].includes(language))
      output = runIn(folder, 'bash', '-euo', 'pipefail', '-c', code);
    else output = runIn(folder, tool('tsx'), keep(`line-${line}.${language}`, code));
  }
}

pages.forEach(checkPage);
if (typeScriptFiles.length > 0)
  checkTypes(project, typeScriptFiles, '--module', 'nodenext', '--skipLibCheck');
