import { fork } from 'node:child_process';
import { once } from 'node:events';

/** Runs a script of this folder in a process of its own. */
export function start(script, kind) {
  const child = fork(new URL(`${script}.js`, import.meta.url), [kind], { execArgv: ['--expose-gc'] });
  const died = once(child, 'exit').then(() => Promise.reject(new Error(`The ${kind} ${script} process ended.`)));
  died.catch(() => {});
  // Colyseus sends messages of its own, meant for a process manager.
  child.on('message', (message) => 'answer' in message && child.emit('answer', message.answer));
  return {
    async ask(call, ...args) {
      child.send([call, ...args]);
      return (await Promise.race([once(child, 'answer'), died]))[0];
    },
    stop: () => child.connected && child.disconnect(),
  };
}

/** Answers the benchmark's calls, and ends with it. */
export function answer(calls) {
  process.on('message', async ([name, ...args]) => process.send({ answer: (await calls[name](...args)) ?? null }));
  process.on('disconnect', () => process.exit());
}
