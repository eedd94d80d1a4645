// Runs the benchmarks whose names hold one of the arguments, or all, each in a process of its own.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';

const wanted = process.argv.slice(2);
const all = readdirSync(new URL('.', import.meta.url)).filter((name) => name.endsWith('.bench.js'));
const chosen = all.filter((name) => wanted.length === 0 || wanted.some((part) => name.includes(part)));
if (chosen.length === 0) throw new Error(`No such benchmark. Choose from: ${all.join(', ')}`);

console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}`);
const missed = chosen.filter((name) => {
  console.log(`\n== ${name}`);
  const script = fileURLToPath(new URL(name, import.meta.url));
  return spawnSync(process.execPath, ['--expose-gc', script], { stdio: 'inherit' }).status !== 0;
});
console.log(missed.length > 0 ? `\nMissed or failed: ${missed.join(', ')}` : '\nAll targets met.');
process.exitCode = missed.length > 0 ? 1 : 0;
