// Two palettes with no colour in common: one for services, and one for everything else.

/** Okabe and Ito's colours, which stay apart for colour-blind readers; their yellow marks prices on the map. */
export const SERVICE_COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#222222"];
/** For kinds of message, channels and single prices. */
export const OTHER_COLOURS = ["#8a3ffc", "#8f9a00", "#8c564b", "#e0119d", "#004f54", "#b9a0f0", "#241a8c"];
export const GREY = "#8b95a3";

/** Past those seven, hues go round by the golden angle in three shades, so that no two services share one. */
export const serviceColour = (index) =>
  SERVICE_COLOURS[index] ?? `hsl(${((index * 137.508) % 360).toFixed(1)} 62% ${[30, 44, 58][index % 3]}%)`;
export const otherColour = (index) => OTHER_COLOURS[index % OTHER_COLOURS.length];

/** By kind of message. Kinds such as slot-call and slot-go share one, and the rarest are grey. */
export function messageColours({ kinds, measures, totals }) {
  const frames = (kind) => totals.at(-1).kinds[kind][measures.indexOf("frames")];
  const family = (kind) => kinds[kind].split("-")[0];
  const ranked = [...new Set([...kinds.keys()].sort((a, b) => frames(b) - frames(a)).map(family))];
  return new Map(kinds.map((name, kind) => [name, OTHER_COLOURS[ranked.indexOf(family(kind))] ?? GREY]));
}
