import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer as createTcpServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ROOT, bundleForNode, createBuildFolder } from './bundle.js';
import { until } from './until.js';

export function temporaryFolder() {
  const path = mkdtempSync(join(tmpdir(), 'scenelink-'));
  return { path, remove: () => rmSync(path, { recursive: true, force: true }) };
}

export async function freePort() {
  const probe = createTcpServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

/** The value of one of a server's metrics. */
export async function readMetric(url, name) {
  const lines = (await (await fetch(`${url}/metrics`)).text()).split('\n');
  return Number(lines.find((line) => line.startsWith(`${name} `))?.slice(name.length));
}

/** A real server in this process, on a free port and with a data folder of its own. `logs` holds what it logged. */
export async function startServer(options = {}) {
  const { createServer } = await import('scenelink/server');
  const folder = temporaryFolder();
  const logs = [];
  const settings = { port: 0, data: folder.path, log: (entry) => logs.push(entry), ...options };
  let server = await createServer(settings).catch((error) => {
    folder.remove();
    throw error;
  });
  const { url, port } = server;
  return {
    url,
    port,
    logs,
    data: settings.data,
    metric: (name) => readMetric(url, name),
    drain: () => server.drain(),
    /** Stops, and keeps the data for `start`. */
    stop: () => server.close(),
    /** Starts again on the same port. */
    start: async (changes) => void (server = await createServer({ ...settings, port, ...changes })),
    close: () => server.close().finally(folder.remove),
  };
}

/** Runs a Node script. `exited` resolves with its exit code, or with the signal that ended it. */
export function runNode(args, { env, ...options } = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('SCENELINK_'));
  const child = spawn(process.execPath, args, { env: { ...Object.fromEntries(inherited), ...env }, ...options });
  const run = {
    child,
    stdout: '',
    stderr: '',
    ended: false,
    exited: once(child, 'close').then(([code, signal]) => ((run.ended = true), code ?? signal)),
    kill: (signal = 'SIGKILL') => (child.kill(signal), run.exited),
    /** Waits for the first URL that the script prints. */
    async printedUrl() {
      const find = () => /http:\/\/\S+:\d+(?=\s)/.exec(run.stdout)?.[0];
      await until(() => run.ended || find(), 'the server to start', 90_000);
      if (!find()) throw new Error(`The server did not start:\n${run.stdout}${run.stderr}`);
      return find();
    },
  };
  for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (text) => (run[name] += text));
  return run;
}

/** The `scenelink` command, built from the source. Call `remove` when its processes have ended. */
export async function buildCommand() {
  const folder = createBuildFolder();
  const path = await bundleForNode(join(ROOT, 'plugin/src/server/cli.ts'), join(folder.path, 'cli.mjs'));
  return { path, run: (args, options) => runNode([path, ...args], options), remove: folder.remove };
}

/** `scenelink serve` as a child process, with `options` as its config file. It can be killed and started again. */
export async function spawnServer(options = {}, { env, nodeArgs = [] } = {}) {
  const command = await buildCommand();
  const folder = temporaryFolder();
  const config = join(folder.path, 'config.json');
  const server = {
    data: options.data ?? join(folder.path, 'data'),
    port: options.port ?? 0,
    /** What `runNode` returned for the current process. */
    process: undefined,
    metric: (name) => readMetric(server.url, name),
    /** Resolves with the exit code, or with the signal. */
    kill: (signal) => server.process.kill(signal),
    async start(changes) {
      writeFileSync(config, JSON.stringify({ ...options, data: server.data, port: server.port, ...changes }));
      server.process = runNode([...nodeArgs, command.path, 'serve', '--config', config], { env });
      server.url = await server.process.printedUrl();
      server.port = Number(new URL(server.url).port);
    },
    async close() {
      await server.kill();
      folder.remove();
      command.remove();
    },
  };
  await server.start().catch((error) => server.close().then(() => Promise.reject(error)));
  return server;
}
