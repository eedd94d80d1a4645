import { html } from './dom.js';
import { MAX_CONDITIONS, type Conditions } from './impairment.js';

const SLIDERS = [
  { name: 'latencyMs', label: 'Latency', unit: 'ms', step: 10, factor: 1 },
  { name: 'jitterMs', label: 'Jitter', unit: 'ms', step: 5, factor: 1 },
  { name: 'loss', label: 'Loss', unit: '%', step: 1, factor: 100 },
] as const;

/** One slider for each condition. `draw` shows the values that `conditions` has. */
export function createSliders(
  conditions: Readonly<Conditions>,
  change: (changes: Partial<Conditions>) => void,
): { element: HTMLElement; draw(): void } {
  const element = html('fieldset', {}, html('legend', {}, 'Add to the connection'));
  const draws = SLIDERS.map(({ name, label, unit, step, factor }) => {
    const input = html('input', { type: 'range', name, min: 0, max: MAX_CONDITIONS[name] * factor, step });
    const readout = html('b');
    input.addEventListener('input', () => change({ [name]: input.valueAsNumber / factor }));
    element.append(html('label', {}, label, input, readout));
    return (): void => {
      const value = Math.round(conditions[name] * factor);
      input.valueAsNumber = value;
      readout.textContent = `${value} ${unit}`;
    };
  });
  return { element, draw: () => draws.forEach((draw) => draw()) };
}
