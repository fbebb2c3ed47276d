import { mkdirSync, readdirSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { FolderLock } from '../../../src/runtime/resilience/checkpoint/lock.js';
import { scratchFolder } from '../../io/scratch.js';

const scratch = scratchFolder();
const folderNamed = (name) => (mkdirSync(scratch(name)), scratch(name));
const REMOTE = 'halocline-0123456789ab-77-5-00000000.lock';

test('of runs that start together, one gets the folder', async () => {
  const folder = folderNamed('race');
  const outcomes = await Promise.allSettled([1, 2, 3, 4].map(() => FolderLock.take(folder)));
  const winners = outcomes.filter(({ status }) => status === 'fulfilled');
  expect(winners).toHaveLength(1);
  winners[0].value.release();
  expect(readdirSync(folder)).toEqual([]);
});

test('a run on another host holds the folder while its ticket keeps changing', async () => {
  const folder = folderNamed('live');
  const beat = () => writeFileSync(join(folder, REMOTE), 'process 77 on node12\n');
  beat();
  const timer = setInterval(beat, 20);
  await expect(FolderLock.take(folder).finally(() => clearInterval(timer))).rejects.toThrow(
    'process 77 on node12',
  );
  expect(readdirSync(folder)).toEqual([REMOTE]);
});

test('its ticket is cleared away after 30 s of silence', async () => {
  const folder = folderNamed('stale');
  writeFileSync(join(folder, REMOTE), '');
  const then = Date.now() / 1000 - 29.5;
  utimesSync(join(folder, REMOTE), then, then);
  (await FolderLock.take(folder)).release();
  expect(readdirSync(folder)).toEqual([]);
});

(process.platform === 'linux' ? test : test.skip)(
  "a new process with a dead one's id holds nothing",
  async () => {
    const folder = folderNamed('reused');
    const lock = await FolderLock.take(folder);
    const [ticket] = readdirSync(folder);
    lock.release();
    writeFileSync(join(folder, ticket.replace(/-\d+-(\w+\.lock)/, '-1-$1')), '');
    (await FolderLock.take(folder)).release();
    expect(readdirSync(folder)).toEqual([]);
  },
);
