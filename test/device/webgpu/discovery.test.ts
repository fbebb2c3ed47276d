import { mkdtempSync, readdirSync, rmSync, truncateSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { runSurvey } from '../../../src/device/cards/survey.js';
import { softGpu } from '../../../src/device/webgpu/discovery/software.js';
import { cacheFolder } from '../../../src/system/cache.js';
import { put, withEnv } from '../cards/modelled.js';

const scratch = mkdtempSync(join(tmpdir(), 'halocline-discovery-'));
afterAll(() => rmSync(scratch, { recursive: true }));

const adaptersOf = async ({ env }) => (await runSurvey({ kind: 'dawn', env })).answer;

describe('soft-gpu', () => {
  const withoutChoice = (action) => withEnv({ VK_ICD_FILENAMES: undefined }, action);

  test('is unpacked once, by callers that race, and mended if a file goes missing or is cut short', () =>
    withEnv({ XDG_CACHE_HOME: join(scratch, 'cache') }, () =>
      withoutChoice(async () => {
        const [first, second] = await Promise.all([softGpu(), softGpu()]);
        expect(second).toEqual(first);
        expect(readdirSync(cacheFolder('swiftshader'))).toHaveLength(1);
        const driver = join(dirname(first.env.VK_ICD_FILENAMES), 'libvk_swiftshader.so');
        rmSync(driver);
        expect(await adaptersOf(await softGpu())).toEqual([expect.objectContaining({ fallback: true })]);
        truncateSync(driver, 100_000);
        expect(await adaptersOf(await softGpu())).toEqual([expect.objectContaining({ fallback: true })]);
      }),
    ));

  test('honours VK_ICD_FILENAMES, and refuses one that gives no software adapter', async () => {
    const manifest = (await softGpu()).env.VK_ICD_FILENAMES;
    const onlyThat = { importers: [], browserFolders: [], survey: runSurvey };
    expect(await withEnv({ VK_ICD_FILENAMES: manifest }, () => softGpu(onlyThat))).toMatchObject({
      software: true,
      env: { VK_ICD_FILENAMES: manifest },
    });
    await expect(withEnv({ VK_ICD_FILENAMES: join(scratch, 'none.json') }, softGpu)).rejects.toThrow(
      /VK_ICD_FILENAMES.*none\.json/,
    );
  });

  test("falls back to a browser's driver, then to llvmpipe, then says what to install", () =>
    withoutChoice(async () => {
      put(scratch, 'browser/vk_swiftshader_icd.json');
      const sources = (working) => ({
        importers: [],
        browserFolders: [join(scratch, 'browser')],
        survey: async ({ argument: { backend } }) => ({
          answer: backend in working ? [{ name: working[backend] }] : [],
        }),
      });
      expect((await softGpu(sources({ vulkan: 'SwiftShader', opengles: 'llvmpipe' }))).model).toBe(
        'SwiftShader',
      );
      expect((await softGpu(sources({ opengles: 'llvmpipe' }))).model).toBe('llvmpipe');
      await expect(softGpu(sources({ opengles: 'Radeon' }))).rejects.toThrow(
        /npm install --save-dev @sparticuz\/chromium/,
      );
    }));
});
