/** The panel's looks. They live in a shadow root, so they and the page's never meet. */
export const STYLE = `
:host { all: initial; }
* { box-sizing: border-box; }
details {
  position: fixed; z-index: 2147483647; width: 304px; max-width: calc(100vw - 16px); max-height: calc(100dvh - 16px);
  margin: 8px; overflow: auto; border: 1px solid #334155; border-radius: 8px; background: #0f172af0; color: #a8b5c8;
  font: 11px/1.4 system-ui, sans-serif; font-variant-numeric: tabular-nums; user-select: none; color-scheme: dark;
}
details:not([open]) { width: auto; }
.top { top: 0; } .bottom { bottom: 0; } .left { left: 0; } .right { right: 0; }
summary { padding: 7px 11px; cursor: pointer; }
summary span { margin-left: 8px; }
b { color: #f1f5f9; font-weight: 600; }
mark { margin-left: 8px; padding: 1px 5px; border-radius: 4px; background: #fbbf24; color: #0f172a; }
p, figure, fieldset { margin: 0 11px 9px; }
svg { display: block; width: 100%; }
.direct { --ink: #4ade80; --dash: solid; }
.relayed { --ink: #fbbf24; --dash: dashed; stroke-dasharray: 6 4; }
.down { --ink: #f87171; --dash: dotted; stroke-dasharray: 2 4; }
.others { --ink: #475569; --dash: solid; }
line { stroke: var(--ink); stroke-width: 2; }
line.others { stroke-width: 1; }
circle { fill: #94a3b8; }
circle.self { fill: #38bdf8; }
circle.owner { stroke: #f8fafc; stroke-width: 2.5; }
text { fill: #f1f5f9; stroke: #0f172a; stroke-width: 4; stroke-linejoin: round; paint-order: stroke; text-anchor: middle; }
text.ping { fill: #a8b5c8; font-size: 10px; }
figcaption { display: flex; justify-content: space-between; white-space: nowrap; }
.graph span::before {
  content: ''; display: inline-block; width: 12px; margin-right: 4px; vertical-align: middle;
  border-top: 2px var(--dash) var(--ink);
}
.graph .ring::before { width: 5px; height: 5px; border: 2px solid #f8fafc; border-radius: 50%; }
.plots { display: grid; grid-template-columns: repeat(2, minmax(0, 1fr)); gap: 6px 10px; margin: 0 11px 9px; }
.plot { position: relative; margin: 0; }
.plot svg { height: 36px; margin-top: 2px; border-radius: 4px; background: #1e293b; }
.plot small { position: absolute; top: 18px; left: 3px; font-size: 9px; color: #8291a8; }
polyline { fill: none; stroke: #38bdf8; stroke-width: 1.5; vector-effect: non-scaling-stroke; }
polyline.second { stroke: #e879f9; }
fieldset { min-width: 0; padding: 2px 0 0; border: 0; border-top: 1px solid #334155; }
legend { padding: 0 6px 0 0; }
label { display: grid; grid-template-columns: 48px minmax(0, 1fr) 54px; align-items: center; }
label b { text-align: right; }
input { height: 22px; margin: 0; accent-color: #38bdf8; }
`;
