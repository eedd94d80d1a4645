/** By seat. None is the stars' gold. */
export const SEAT_COLOURS = ['#4de3ff', '#ff5c9a', '#8cf55f', '#b18cff', '#ff8a4d', '#f2f5ff', '#5b8cff', '#2ee6b0'];
export const GOLD = '#ffd75e';
export const FONT = 'system-ui, sans-serif';

export const colourOf = (seat: number): string => SEAT_COLOURS[seat] ?? GOLD;

/** A CSS colour as Phaser's shapes take it. */
export const asNumber = (colour: string): number => parseInt(colour.slice(1), 16);
