import { copyFileSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/bundle.js';
import { buildCommand } from '../support/server.js';
import { until } from '../support/until.js';
import { health, passPacket, useScene } from './scene.js';

const scene = useScene();
const definitions = { leaderboards: { best: { order: 'desc' } } };

let command;
beforeAll(async () => (command = await buildCommand()));
afterAll(() => command.remove());

async function run(...args) {
  const process = command.run(args, { cwd: scene.folder() });
  return { code: await process.exited, stdout: process.stdout, stderr: process.stderr };
}

async function matchOn(server) {
  const players = [scene.player(server), scene.player(server)];
  const lobby = await players[0].lobbies.create({ data: { map: 'ice' } });
  return { players, lobbies: [lobby, await players[1].lobbies.join(lobby.code)] };
}

describe('the command', () => {
  test('explains itself, and refuses a mistake in one line', async () => {
    const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
    expect(await run('--version')).toMatchObject({ code: 0, stdout: `${version}\n` });
    expect(await run('serve', '--help')).toMatchObject({ code: 0, stdout: expect.stringContaining('--static DIR') });
    expect(await run('serve', '--port', 'x')).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/^scenelink: --port .*\n$/),
    });
    expect(await run('sever')).toMatchObject({ code: 2, stderr: expect.stringContaining('scenelink sever') });
  });

  test('serves with no set-up, logs JSON, hides its config, and stops on Ctrl+C in the middle of a match', async () => {
    const cwd = scene.folder();
    writeFileSync(join(cwd, 'index.html'), 'the game');
    writeFileSync(join(cwd, 'server.json'), '{ "static": "." }');
    const process = command.run(['serve', '--port', '0', '--config', 'server.json'], { cwd });
    scene.keep({ close: process.kill });
    const url = await process.printedUrl();
    expect(await (await fetch(url)).text()).toBe('the game');
    for (const path of ['server.json', '.scenelink/secret']) expect((await fetch(`${url}/${path}`)).status).toBe(404);
    await passPacket(...(await matchOn({ url })).lobbies);
    expect(await process.kill('SIGINT')).toBe(0);
    expect(
      process.stderr
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line)),
    ).toMatchObject([
      { level: 'info', msg: 'Listening.', host: '127.0.0.1' },
      { level: 'info', msg: 'Stopped.', lobbies: 1 },
    ]);
  });

  test('backs up a running server, and the copy brings back a leaderboard that was reset', async () => {
    const server = await scene.server({ definitions });
    const net = scene.player(server, { definitions, name: 'Ada' });
    await net.leaderboards.submit('best', 120);
    const copy = join(scene.folder(), 'copy.db');
    expect(await run('backup', copy, '--data', server.data)).toMatchObject({ code: 0 });
    expect(await run('reset-leaderboard', 'best', '--data', server.data)).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('1 score'),
    });
    expect(await net.leaderboards.top('best')).toEqual([]);

    const data = scene.folder();
    copyFileSync(
      copy,
      join(
        data,
        readdirSync(server.data).find((name) => /\.(db|sqlite)$/.test(name)),
      ),
    );
    const restored = scene.player(await scene.server({ data, definitions }), { definitions });
    expect(await restored.leaderboards.top('best')).toMatchObject([{ name: 'Ada', score: 120 }]);
  });

  test('does not back up a data folder that is not there', async () => {
    expect(await run('backup', 'copy.db')).toMatchObject({ code: 2, stderr: expect.stringContaining('no records') });
  });
});

test('metrics follow what happens', async () => {
  const server = await scene.server();
  await passPacket(...(await matchOn(server)).lobbies);
  expect([await server.metric('scenelink_connections'), await server.metric('scenelink_lobbies')]).toEqual([2, 1]);
  expect(await server.metric('scenelink_relayed_packets_total')).toBeGreaterThan(0);
  expect(await server.metric('scenelink_backend_up{backend="database"}')).toBe(1);
});

describe('on SIGTERM', () => {
  test('the match goes on, new lobbies are made at the other address, and the process exits with the match', async () => {
    const successor = await scene.server();
    const server = await scene.child({ drainTo: successor.url });
    const { players, lobbies } = await matchOn(server);
    const exited = server.kill('SIGTERM');
    await until(async () => (await health(server)).http === 503);
    await scene.player(server).lobbies.create();
    await players[0].lobbies.create();
    expect([await server.metric('scenelink_lobbies'), await successor.metric('scenelink_lobbies')]).toEqual([1, 2]);
    await passPacket(...lobbies);
    expect(server.process.ended).toBe(false);
    for (const lobby of lobbies) await lobby.leave();
    expect(await exited).toBe(0);
  });

  test('with nowhere to go a new lobby is refused', async () => {
    const server = await scene.child();
    await matchOn(server);
    void server.kill('SIGTERM');
    await until(async () => (await health(server)).status === 'draining');
    await expect(scene.player(server).lobbies.create()).rejects.toMatchObject({ code: 'server-draining' });
  });

  test('a match that does not end is cut off at the deadline', async () => {
    const server = await scene.child({ drainSeconds: 0.5 });
    await matchOn(server);
    expect(await server.kill('SIGTERM')).toBe(0);
    expect(server.process.stderr).toMatch(/"lobbies":1,"msg":"Stopped\."/);
  });
});

test('after a crash the players come back with their lobby, and lose no packet', async () => {
  const server = await scene.child({ seatSeconds: 90 });
  const { players, lobbies } = await matchOn(server);
  const { playerId } = players[1];
  await passPacket(...lobbies);
  await server.kill();
  const sentMeanwhile = passPacket(...lobbies, 'during the outage');
  await server.start();
  await sentMeanwhile;
  expect(players[1].playerId).toBe(playerId);
  const late = await scene.player(server).lobbies.join(lobbies[0].code);
  expect([late.data, late.members.length]).toEqual([{ map: 'ice' }, 3]);
});
