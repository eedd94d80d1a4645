import { html, svg } from './dom.js';

const KEPT_SAMPLES = 120;
const HEIGHT = 30;

/** The least of 1, 2, 5, 10, 20 and so on that holds `value`, so that the scale seldom changes. */
function roundUp(value: number): number {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 5].find((step) => step * power >= value) ?? 10);
}

/** A chart of the latest samples of one or two series, with the newest in figures. */
export class Plot {
  readonly element: HTMLElement;
  private readonly samples: number[][] = [];
  private readonly readout = html('b');
  private readonly scale = html('small');
  private readonly lines = [svg('polyline'), svg('polyline', { class: 'second' })];

  constructor(
    title: string,
    private readonly unit: string,
    /** The chart's top is never lower, so that noise stays flat. */
    private readonly leastTop: number,
  ) {
    const chart = svg(
      'svg',
      { viewBox: `0 -1 ${KEPT_SAMPLES - 1} ${HEIGHT + 2}`, preserveAspectRatio: 'none' },
      ...this.lines,
    );
    const caption = html('figcaption', {}, html('span', {}, title), this.readout);
    this.element = html('figure', { class: 'plot', 'aria-label': title }, caption, chart, this.scale);
  }

  /** Takes one value for each series, or none when there is nothing to measure. */
  add(values: number[]): void {
    if (this.samples.push(values) > KEPT_SAMPLES) this.samples.shift();
  }

  draw(): void {
    const { samples } = this;
    const top = roundUp(Math.max(this.leastTop, ...samples.flat()));
    const figures = samples.at(-1)?.map((value) => value.toFixed(value < 10 && this.leastTop < 10 ? 1 : 0)) ?? [];
    this.readout.textContent = figures.length > 0 ? `${figures.join(' / ')} ${this.unit}` : '–';
    this.scale.textContent = String(top);
    this.lines.forEach((line, series) => {
      const points = samples.flatMap((values, index) =>
        series in values ? `${KEPT_SAMPLES - samples.length + index},${HEIGHT * (1 - values[series] / top)}` : [],
      );
      line.setAttribute('points', points.join(' '));
    });
  }
}
