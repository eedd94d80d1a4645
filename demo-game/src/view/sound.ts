/** A note: its wave, the pitch in hertz that it slides from and to, its length and its delay in seconds. */
type Note = [wave: OscillatorType, from: number, to: number, seconds: number, delay?: number];

const tune = (...pitches: number[]): Note[] => pitches.map((hz, index) => ['triangle', hz, hz, 0.3, index * 0.11]);

const SOUNDS = {
  shot: [['sawtooth', 1100, 180, 0.12]],
  hit: [['square', 220, 60, 0.16]],
  knockout: [
    ['sawtooth', 180, 25, 0.6],
    ['square', 97, 31, 0.45],
  ],
  dash: [['sine', 160, 760, 0.2]],
  catch: [
    ['sine', 660, 660, 0.12],
    ['sine', 990, 990, 0.25, 0.06],
  ],
  count: [['triangle', 440, 440, 0.15]],
  go: [['triangle', 880, 880, 0.45]],
  win: tune(523, 659, 784, 1047),
  lose: tune(392, 330, 262),
  unlock: tune(784, 1175, 1568),
} satisfies Record<string, Note[]>;

const MUTE_KEY = 'startail-muted';

let audio: AudioContext | undefined;
let muted = false;
try {
  muted = localStorage.getItem(MUTE_KEY) === 'true';
} catch {
  // Where storage is blocked, the choice lasts as long as the page.
}

// Browsers allow sound only after a gesture.
for (const gesture of ['pointerup', 'keydown']) {
  addEventListener(gesture, () => void (audio ??= new AudioContext()).resume());
}

export const isMuted = (): boolean => muted;

export function toggleMute(): void {
  muted = !muted;
  try {
    localStorage.setItem(MUTE_KEY, String(muted));
  } catch {
    // As above.
  }
}

export function play(name: keyof typeof SOUNDS, { volume = 1, pitch = 1 } = {}): void {
  if (muted || document.hidden || audio?.state !== 'running') return;
  for (const [type, from, to, seconds, delay = 0] of SOUNDS[name] as Note[]) {
    const start = audio.currentTime + delay;
    const oscillator = new OscillatorNode(audio, { type });
    const level = new GainNode(audio);
    const isHarsh = type === 'square' || type === 'sawtooth';
    oscillator.frequency.setValueAtTime(from * pitch, start).exponentialRampToValueAtTime(to * pitch, start + seconds);
    level.gain
      .setValueAtTime(volume * (isHarsh ? 0.07 : 0.18), start)
      .exponentialRampToValueAtTime(0.001, start + seconds);
    oscillator.connect(level).connect(audio.destination);
    oscillator.start(start);
    oscillator.stop(start + seconds);
  }
}
