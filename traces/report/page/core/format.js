// Numbers and names, as every panel writes them.

const NONE = "–";
const whole = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const exact = new Intl.NumberFormat("en-US", { maximumFractionDigits: 3 });
const aligned = new Intl.NumberFormat("en-US", { minimumFractionDigits: 3 });
const short = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 6 });

export const count = (value) => (value == null ? NONE : whole.format(value));
export const counted = (value, thing) => `${count(value)} ${thing}${value === 1 ? "" : "s"}`;
export const alignedMs = (value) => `${aligned.format(value)} ms`;
export const ms = (value) => (value == null ? NONE : `${exact.format(value)} ms`);
export const compact = (value) => short.format(value).replace("K", "k").replace("B", "G");
export const tick = (value) => (Math.abs(value) >= 1e5 ? compact(value) : `${Number(value.toPrecision(10))}`);

export function number(value, digits = 4) {
  if (value == null) return NONE;
  if (value === 0 || Math.abs(value) >= 1000) return count(value);
  return Math.abs(value) < 1e-4 ? value.toExponential(1) : value.toPrecision(digits);
}

export const mbps = (value) => (value == null ? NONE : `${number(value)} Mb/s`);

export function percent(share) {
  if (share == null) return NONE;
  return share > 0 && share < 1e-6 ? "under 0.0001%" : `${number(100 * share, 3)}%`;
}

export function bytes(value) {
  if (value == null) return NONE;
  const power = Math.min(3, Math.floor(Math.log10(Math.max(value, 1)) / 3));
  return power ? `${number(value / 1000 ** power, 3)} ${" kMG"[power]}B` : `${value} B`;
}

export function clipped(text, most) {
  const letters = [...text];
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : text;
}
