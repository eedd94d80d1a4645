import { copyFileSync, cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { publint } from 'publint';
import { conformanceTests } from 'scenelink/testing';
import { ROOT } from '../support/bundle.js';
import { describeApi, SNAPSHOT } from './api-snapshot.js';
import { buildIntoGame, run, runTool } from './built-package.js';
import { firstGameSuite } from './first-game-suite.js';
import { bundleGame } from './game-bundle.js';

const SLOW_MS = 600_000;
const CLEAN = { status: 0, output: '' };
/** Keeps the weight from growing. The target, which is lower, is in plugin/bench/weight.bench.js. */
const WEIGHT_CEILING_BYTES = 69_000;

const VALUES = {
  '.': ['NetError', 'createNet'],
  './phaser': ['netPlugins'],
  './babylon': ['NetBehavior', 'attachNet'],
  './hybrid': ['hybrid'],
  './colyseus': ['colyseus'],
  './peerjs': ['peerjs'],
  './transport': ['serverless'],
  './overlay': ['showOverlay'],
  './server': ['createServer', 'mountOnColyseus'],
  './testing': ['conformanceTests', 'createTestNetwork'],
};

let game;
beforeAll(async () => (game = await buildIntoGame()), SLOW_MS);
afterAll(() => game?.remove());

test('the build has no warning', () => {
  expect(game.buildLog).toContain('created');
  expect(game.buildLog).not.toMatch(/\(!\)|warning/i);
});

describe('the tarball', () => {
  let tarball, files;
  beforeAll(async () => {
    const { output } = await run(game.home, 'npm', 'pack', '--json', '--silent', '--pack-destination', game.path);
    const [packed] = JSON.parse(output);
    tarball = join(game.path, packed.filename);
    files = packed.files.map(({ path }) => path);
  });

  test('holds the command, the script-tag build and its licences', () => {
    const wanted = ['LICENSE', 'dist/cli.js', 'dist/scenelink.min.js', 'dist/scenelink.min.js.LICENSE.txt'];
    expect(files).toEqual(expect.arrayContaining(wanted));
    expect(readFileSync(join(game.home, wanted[3]), 'utf8')).toMatch(/^peerjs \d/m);
  });

  test('is clean for publint', async () => {
    const { buffer } = new Uint8Array(readFileSync(tarball));
    expect((await publint({ pack: { tarball: buffer } })).messages).toEqual([]);
  });

  test(
    'is clean for attw',
    async () => {
      const result = await runTool(game.path, '@arethetypeswrong/cli/dist/index.js', '--no-definitely-typed', tarball);
      expect(result).toEqual({ status: 0, output: expect.stringContaining('No problems found') });
    },
    SLOW_MS,
  );
});

test.each(['import', 'require'])(
  'by %s, every entry loads in plain Node, and the built code works',
  async (how) => {
    copyFileSync(new URL('load-entries.js', import.meta.url), join(game.path, 'load-entries.js'));
    // Without this flag, require() would quietly load an ES module, which jest and older tools cannot.
    const result = await run(game.path, process.execPath, '--no-experimental-require-module', 'load-entries.js', how);
    expect(result).toEqual({ status: 0, output: expect.stringMatching(/^\{/) });
    expect(JSON.parse(result.output)).toEqual({
      values: { ...VALUES, ...(how === 'require' && { './babylon': 'needs an ES module' }) },
      passed: 2 * conformanceTests().length,
      services: [1, 'level 3', []],
      isNetError: true,
    });
  },
  SLOW_MS,
);

test('the Babylon entry loads by require too, where Node can require Babylon', async () => {
  const script = "Object.keys(require('scenelink/babylon')).sort().join()";
  const result = await run(game.path, process.execPath, '--no-warnings', '--input-type=commonjs', '-p', script);
  expect(result).toEqual({ status: 0, output: `${VALUES['./babylon']}\n` });
});

describe("a game's bundle", () => {
  // With peerjs the owner's page runs the lobby, so it holds the rest of hub/.
  const SERVER_ONLY = /^(server|testing)\/|^hub\/(records|social|services)/;

  test.each([
    [
      'phaser',
      'hybrid',
      /^(hub|overlay|valibot|engines\/babylon|transports\/(peerjs|serverless))\//,
      ['@colyseus/sdk', 'peerjs'],
    ],
    ['phaser', 'colyseus', /^(hub|overlay|valibot|engines\/babylon|transports\/(?!colyseus)\w+)\//, ['@colyseus/sdk']],
    ['phaser', 'peerjs', /^(overlay|engines\/babylon|transports\/(colyseus|hybrid))\//, ['peerjs']],
    [
      'babylon',
      'hybrid',
      /^(hub|overlay|valibot|engines\/phaser|transports\/(peerjs|serverless))\//,
      ['@colyseus/sdk', 'peerjs'],
    ],
  ])('with %s and %s holds no server code and nothing unused', async (engine, transport, unused, clients) => {
    const { sources, imports, warnings } = await bundleGame(game.path, [
      `scenelink/${engine}`,
      `scenelink/${transport}`,
    ]);
    expect(sources).toContain(`transports/${transport}/index.ts`);
    expect(sources.filter((path) => SERVER_ONLY.test(path) || unused.test(path))).toEqual([]);
    expect(imports.filter((name) => !name.includes(engine))).toEqual(clients);
    expect(warnings).toEqual([]);
  });

  test('with phaser and hybrid has not grown', async () => {
    const { gzipBytes } = await bundleGame(game.path, ['scenelink/phaser', 'scenelink/hybrid']);
    expect(gzipBytes).toBeLessThanOrEqual(WEIGHT_CEILING_BYTES);
  });
});

describe('the declarations', () => {
  test('are those of the snapshot (after a deliberate change: npm run api)', () => {
    expect(describeApi(game.dist)).toBe(readFileSync(SNAPSHOT, 'utf8').replaceAll('\r\n', '\n'));
  });

  async function typecheck(include, options) {
    const compilerOptions = { strict: true, noEmit: true, target: 'es2022', moduleDetection: 'force', ...options };
    writeFileSync(join(game.path, 'check.json'), JSON.stringify({ include, compilerOptions }));
    return runTool(game.path, 'typescript/bin/tsc', '--project', 'check.json');
  }

  test(
    'compile every example of the docs',
    async () => {
      cpSync(join(ROOT, 'docs/examples'), join(game.path, 'examples'), { recursive: true });
      expect(await typecheck(['examples'], { module: 'preserve', types: ['node'], skipLibCheck: true })).toEqual(CLEAN);
    },
    SLOW_MS,
  );

  test(
    "are sound without Node's types, and offer no class that is not there at run time",
    async () => {
      const entries = Object.keys(VALUES).filter((entry) => !/phaser|babylon/.test(entry));
      const lines = entries.map((entry, index) => `export * as entry${index} from 'scenelink${entry.slice(1)}';`);
      lines.push("import { Lobby } from 'scenelink';", '// @ts-expect-error', 'void ({} instanceof Lobby);');
      const names = ['all.mts', 'all.cts'];
      for (const name of names) writeFileSync(join(game.path, name), lines.join('\n'));
      expect(await typecheck(names, { module: 'node16', types: [] })).toEqual(CLEAN);
    },
    SLOW_MS,
  );
});

firstGameSuite(() => game);
