#!/usr/bin/env node
import { createRequire } from 'node:module';
import { networkInterfaces } from 'node:os';
import { NetError, describeError } from '../core/errors.js';
import { HELP, gatherSettings, parseCommandLine } from './command-line.js';
import { startServer } from './create-server.js';
import { backUp, resetLeaderboard } from './maintenance.js';
import type { LogEntry, Server } from './options.js';
import { invalidSetting, isWildcardHost, type Settings } from './settings.js';

const USAGE_FAULT = 2;

function greeting({ host, static: folder, publicUrl }: Settings, { url, port }: Server): string {
  const addresses = Object.values(isWildcardHost(host) ? networkInterfaces() : {}).flatMap((list) => list ?? []);
  const onNetwork = addresses.filter(({ family, internal }) => family === 'IPv4' && !internal);
  const others = publicUrl ? [publicUrl] : onNetwork.map(({ address }) => `http://${address}:${port}`);
  return [
    folder ? `Scenelink is running. Open ${url} in two tabs.` : `Scenelink is running at ${url}`,
    ...(folder ? [] : [`Give your game hybrid({ url: '${url}' })`]),
    ...others.map((other) => `From other machines: ${other}`),
    ...(/^(127\.|::1$|localhost$)/.test(host) && !publicUrl ? ['To let other machines in, add --host 0.0.0.0'] : []),
  ].join('\n');
}

function logForPeople({ level, time, msg, pid: _, ...fields }: LogEntry): void {
  const details = Object.keys(fields).length > 0 ? JSON.stringify(fields) : '';
  console.error('%s %s %s %s', time.slice(11, 19), level, msg.replace(/\p{Cc}/gu, ' '), details);
}

async function serve(settings: Settings, configPath: string | undefined): Promise<void> {
  // A log reader that goes away must not take the matches with it.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  const log = process.stderr.isTTY ? logForPeople : undefined;
  const server = await startServer({ ...settings, log }, configPath ? [configPath] : []);
  const exitAfter = (stopping: Promise<void>): void => void stopping.then(() => process.exit(0), fail);
  let draining = false;
  process.on('SIGINT', () => exitAfter(server.close()));
  process.on('SIGTERM', () => {
    // A signal to a process group may come twice, once by way of npm, so a second one does not cut the drain short.
    if (!draining) exitAfter(server.drain());
    draining = true;
  });
  console.log(greeting(settings, server));
}

async function main(): Promise<void> {
  const { words, flags, asksFor } = parseCommandLine(process.argv.slice(2));
  const [command, ...operands] = words;
  if (asksFor === 'version') {
    return console.log((createRequire(import.meta.url)('scenelink/package.json') as { version: string }).version);
  }
  if (asksFor === 'help' || command === undefined || command === 'help') return console.log(HELP);
  const { settings, configPath } = gatherSettings(flags, process.env);
  if (command === 'serve' && operands.length === 0) return serve(settings, configPath);
  const operand = operands.length === 1 && operands[0];
  if (command === 'backup' && operand) return console.log(await backUp(settings, operand));
  if (command === 'reset-leaderboard' && operand) {
    return console.log(await resetLeaderboard(settings, operand, flags.game));
  }
  throw invalidSetting(`"scenelink ${command}"`, 'is not a command in this form. See scenelink --help');
}

function fail(error: unknown): never {
  console.error(
    'scenelink: %s',
    error instanceof NetError ? error.message : ((error as Error).stack ?? describeError(error)),
  );
  process.exit(error instanceof NetError && error.code === 'invalid-config' ? USAGE_FAULT : 1);
}

main().catch(fail);
