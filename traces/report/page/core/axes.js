// Scales, ticks, and the parts that every drawing against time shares.

import { line, svg } from "report/core/dom.js";
import { clipped, ms } from "report/core/format.js";
import { range } from "report/core/lists.js";

const tickText = new Intl.NumberFormat("en-US", { maximumFractionDigits: 6 }).format;

/** A function from a domain to pixels, with `invert`. */
export function linear([from, to], [start, end]) {
  const scale = (value) => start + ((value - from) / (to - from)) * (end - start);
  const invert = (pixel) => from + ((pixel - start) / (end - start)) * (to - from);
  return Object.assign(scale, { invert, from, to, start, end });
}

/** 1, 2 or 5 times a power of ten, and no less than `least`. */
export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least * 0.999);
}

export function ticks(from, to, most, finest = 0) {
  const step = roundStep(Math.max(finest, (to - from) / Math.max(1, most)));
  return range(Math.ceil(from / step), Math.floor(to / step + 1e-9) + 1).map((i) => i * step + 0);
}

export function bottomAxis(x, y, title, finest = 0) {
  const pitch = 36 + 7 * tickText(Math.round(x.to)).length;
  const marks = ticks(x.from, x.to, (x.end - x.start) / pitch, finest).map((value) => [
    line([x(value), y], [x(value), y + 4], { class: "axis" }),
    svg("text", { x: x(value), y: y + 15, "text-anchor": "middle" }, tickText(value)),
  ]);
  const label = svg("text", { x: (x.start + x.end) / 2, y: y + 28, "text-anchor": "middle" }, title);
  return [line([x.start, y], [x.end, y], { class: "axis" }), marks, label];
}

export const timeAxis = (x, y) => bottomAxis(x, y, "virtual time (ms)");

/** The marks in view, each with the first of `rows` in which its name has room, or -1. */
export function markNames(marks, x, rows) {
  const freeFrom = Array(rows).fill(-Infinity);
  return marks
    .filter((mark) => x.from <= mark.ms && mark.ms <= x.to)
    .map((mark) => {
      const [at, text] = [x(mark.ms), clipped(mark.label, 22)];
      const width = 6 * text.length;
      const centred = Math.max(x.start, Math.min(at - width / 2, x.end - width));
      const row = freeFrom.findIndex((free) => free <= Math.max(centred, Math.min(at - 4, x.end - width)));
      const left = Math.max(centred, freeFrom[row]);
      if (row >= 0) freeFrom[row] = left + width + 6;
      return { mark, at, text, row, middle: left + width / 2 };
    });
}

/** A line for each moment of the run's story. */
export function timeMarks(marks, x, top, bottom) {
  return markNames(marks, x, 1).map(({ mark, at, text, row, middle }) =>
    svg(
      "g",
      { class: `mark ${mark.topic}` },
      svg("title", {}, `${mark.label} at ${ms(mark.ms)}`),
      line([at, top], [at, bottom]),
      row === 0 && svg("text", { x: middle, y: top - 3, "text-anchor": "middle" }, text),
    ),
  );
}
