import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, readdirSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { findProgram } from './find-program.js';
import { freePort, temporaryFolder } from './server.js';
import { until } from './until.js';

const DEBIAN_FOLDER = '/usr/lib/postgresql';

function findBinFolder() {
  const versions = existsSync(DEBIAN_FOLDER) ? readdirSync(DEBIAN_FOLDER).sort((a, b) => b - a) : [];
  const candidates = [findProgram('initdb'), ...versions.map((name) => join(DEBIAN_FOLDER, name, 'bin', 'initdb'))];
  const initdb = candidates.find((path) => path && existsSync(path));
  return initdb && dirname(realpathSync(initdb));
}

/** For `describeNeeding`. */
export const POSTGRES = { PostgreSQL: findBinFolder() };

/** PostgreSQL refuses to run as root. */
function unprivileged() {
  if (process.getuid?.() !== 0) return {};
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

/** A PostgreSQL of the test's own, on loopback. Its data outlasts `stop` and `start`. */
export async function startPostgres() {
  const folder = temporaryFolder();
  const port = await freePort();
  const user = { ...unprivileged(), cwd: folder.path };
  if (user.uid) chownSync(folder.path, user.uid, user.gid);
  const run = (name, ...args) => promisify(execFile)(join(POSTGRES.PostgreSQL, name), args, user);
  const urlOf = (name) => `postgres://scenelink@127.0.0.1:${port}/${name}`;
  await run('initdb', '-D', 'data', '-U', 'scenelink', '-A', 'trust', '-E', 'UTF8', '--no-locale', '--no-sync');
  let child;
  let databases = 0;
  const postgres = {
    url: urlOf('postgres'),
    port,
    async start() {
      let output = '';
      const args = ['-D', 'data', '-h', '127.0.0.1', '-p', `${port}`, '-k', '', '-F'];
      child = spawn(join(POSTGRES.PostgreSQL, 'postgres'), args, { ...user, stdio: ['ignore', 'ignore', 'pipe'] });
      child.stderr.on('data', (text) => (output += text));
      await until(() => /ready to accept conn/.test(output) || child.exitCode !== null, 'PostgreSQL to start', 60_000);
      if (child.exitCode !== null) throw new Error(`PostgreSQL did not start:\n${output}`);
    },
    /** Ends it as a crash would. */
    async stop() {
      if (child.kill('SIGQUIT')) await once(child, 'exit');
    },
    /** Resolves with the URL of a new, empty database. */
    async createDatabase() {
      const name = `test_${++databases}`;
      await run('createdb', '-h', '127.0.0.1', '-p', `${port}`, '-U', 'scenelink', name);
      return urlOf(name);
    },
    close: () => postgres.stop().finally(folder.remove),
  };
  await postgres.start();
  return postgres;
}
