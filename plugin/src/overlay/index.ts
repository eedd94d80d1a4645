export { showOverlay, type Overlay, type OverlayOptions } from './overlay.js';
export type { Conditions } from './impairment.js';
