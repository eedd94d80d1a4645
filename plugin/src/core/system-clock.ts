import type { Clock } from './clock.js';

const TIMER_WORKER = 'onmessage=({data})=>setTimeout(()=>postMessage(data[0]),data[1])';

function startTimerWorker(onTimer: (id: number) => void): Worker | null {
  if (typeof document === 'undefined' || typeof Worker === 'undefined') return null;
  try {
    const url = URL.createObjectURL(new Blob([TIMER_WORKER], { type: 'text/javascript' }));
    const worker = new Worker(url);
    URL.revokeObjectURL(url);
    worker.onmessage = (event: MessageEvent<number>) => onTimer(event.data);
    return worker;
  } catch {
    return null;
  }
}

/**
 * Real time. A hidden tab throttles its own timers but not a Worker's, so each timer is set in both
 * and the first one wins. The plain timer also covers pages whose policy forbids the Worker.
 */
export function createSystemClock(): Clock {
  const pending = new Map<number, () => void>();
  let worker: Worker | null | undefined;
  let lastId = 0;

  function stopWorkerIfIdle(): void {
    if (pending.size > 0) return;
    worker?.terminate();
    worker &&= undefined;
  }

  return {
    now: () => performance.now(),
    wallNow: () => Date.now(),
    defer: (callback) => queueMicrotask(callback),
    after(ms, callback) {
      const id = ++lastId;
      const timer = setTimeout(fire, ms);
      function cancel(): void {
        clearTimeout(timer);
        if (pending.delete(id) && worker) queueMicrotask(stopWorkerIfIdle);
      }
      function fire(): void {
        cancel();
        callback();
      }
      pending.set(id, fire);
      if (worker === undefined) worker = startTimerWorker((firedId) => pending.get(firedId)?.());
      worker?.postMessage([id, ms]);
      return cancel;
    },
  };
}
