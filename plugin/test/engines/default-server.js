import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { buildCommand, temporaryFolder } from '../support/server.js';
import { until } from '../support/until.js';

/** Runs `scenelink serve` inside the lab's network, where the port that the examples name is always free. */
export function useDefaultServer(lab) {
  let command, folder, server, exited;
  beforeAll(async () => {
    command = await buildCommand();
    folder = temporaryFolder();
    const [program, ...args] = [...lab.network.internet.enter, process.execPath, command.path];
    server = spawn(program, [...args, 'serve', '--data', folder.path]);
    exited = once(server, 'close');
    let output = '';
    for (const stream of [server.stdout, server.stderr]) stream.on('data', (text) => (output += text));
    const isUp = () => output.includes(':2567');
    await until(() => isUp() || server.exitCode !== null, 'the server to start', 90_000);
    if (!isUp()) throw new Error(`The server did not start:\n${output}`);
  });
  afterAll(async () => {
    server?.kill('SIGKILL');
    await exited;
    folder?.remove();
    command?.remove();
  });
}
