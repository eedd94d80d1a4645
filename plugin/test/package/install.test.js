import { execFile } from 'node:child_process';
import { copyFileSync, cpSync, existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { ROOT } from '../support/bundle.js';
import { describeNeeding, findProgram } from '../support/needs.js';
import { runNode, temporaryFolder } from '../support/server.js';

const TIMEOUT_MS = 20 * 60_000;

/** Without what `npm test` says about the checkout. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(npm_(package|lifecycle|config_local_prefix)|INIT_CWD)/.test(name)),
);
const run = async (cwd, program, ...args) =>
  (await promisify(execFile)(program, args, { cwd, env, maxBuffer: 2 ** 26 })).stdout;

const needs = { npm: findProgram('npm'), git: findProgram('git'), 'a git checkout': existsSync(join(ROOT, '.git')) };

describeNeeding(needs, 'installed outside the checkout', () => {
  let folder, source;

  // A copy of the working tree, so that packing builds nothing under the feet of other tests.
  beforeAll(async () => {
    folder = temporaryFolder();
    source = join(folder.path, 'source');
    const names = (await run(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard')).split('\0');
    for (const name of names.filter((each) => each && existsSync(join(ROOT, each))))
      cpSync(join(ROOT, name), join(source, name));
    await run(source, 'git', 'init', '--quiet');
    await run(source, 'git', 'add', '.');
    await run(
      source,
      'git',
      '-c',
      'user.name=test',
      '-c',
      'user.email=test@example.com',
      '-c',
      'commit.gpgsign=false',
      'commit',
      '-qm',
      'Copy',
    );
  });
  afterAll(() => folder.remove());

  async function tarball() {
    symlinkSync(join(ROOT, 'node_modules'), join(source, 'node_modules'));
    await run(source, 'npm', 'pack', '--pack-destination', folder.path);
    return join(
      folder.path,
      readdirSync(folder.path).find((name) => name.endsWith('.tgz')),
    );
  }

  test.each([
    ['npm pack', tarball],
    ['a git URL', () => `git+${pathToFileURL(source)}`],
  ])(
    'from %s, the server starts and two Node clients sync an entity',
    async (name, locate) => {
      const cwd = join(folder.path, `game from ${name}`);
      mkdirSync(cwd);
      writeFileSync(join(cwd, 'package.json'), '{ "private": true, "type": "module" }');
      await run(cwd, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', await locate());
      expect(
        ['phaser', '@babylonjs', 'typescript'].filter((each) => existsSync(join(cwd, 'node_modules', each))),
      ).toEqual([]);
      expect(await run(cwd, join(cwd, 'node_modules/.bin/scenelink'), '--version')).toMatch(/^\d+\.\d+\.\d+/);

      const server = runNode(['node_modules/.bin/scenelink', 'serve', '--port', '0'], { cwd });
      try {
        const url = await server.printedUrl();
        copyFileSync(new URL('sync-two-clients.js', import.meta.url), join(cwd, 'play.js'));
        const clients = runNode(['play.js', url], { cwd, timeout: 90_000 });
        expect([await clients.exited, clients.stdout, clients.stderr]).toEqual([0, '10\n120\n', '']);
        expect(await server.kill('SIGTERM')).toBe(0);
      } finally {
        await server.kill();
      }

      const script = "require('scenelink/server').createServer({ port: 0 }).then((server) => server.close())";
      const required = runNode(['--input-type=commonjs', '-e', script], { cwd, timeout: 90_000 });
      expect([await required.exited, required.stderr]).toEqual([0, '']);
    },
    TIMEOUT_MS,
  );
});
