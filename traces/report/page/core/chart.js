// A line chart against time. It follows the view's span, shows the slider, and reads its lines off there.
//
// A chart is described by {title, lines, log, cutsPeaks, empty}, and a line by {points: [{ms, value}], colour, name,
// format, dash, thin, guide, steps}. A line of steps holds each value until the next, and the last to the end
// of the run unless a filter may have dropped later ones. A guide has no readout.

import { linear, roundStep, ticks, timeAxis, timeMarks } from "report/core/axes.js";
import { fill, html, legendItem, line, pointerIn, svg, swatch } from "report/core/dom.js";
import { clipped, compact, number, tick } from "report/core/format.js";
import { countUpTo, grouped, largest, latest, range, smallest } from "report/core/lists.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [68, 22, 16, 32];
const SHORTEST_DRAG = 6;
/** A log axis goes no lower than this power of ten. */
const LOWEST_POWER = -6;
/** More named lines than this are read off as their lowest, median and highest. */
export const MOST_READOUTS = 16;
/** A peak is brief if its line is that high for less than this share of the span. */
const BRIEF = 0.05;
/** Brief peaks are cut off at this many times the highest lasting value. */
const HEADROOM = 1.25;

/** Draws what `describe` returns, again whenever one of the view's `fields` is set. Returns the redraw. */
export function timeChart(parent, run, view, { height, fields = [], describe }) {
  const drawing = svg("svg", { class: "drawing", height, role: "img" });
  const [cursor, legend] = [svg("g"), html("ul", { class: "legend" })];
  let chart, x;
  fill(parent, drawing, legend);

  function draw() {
    chart = describe();
    x = linear(view.span, [LEFT, parent.clientWidth - RIGHT]);
    const bottom = height - BOTTOM;
    const shown = chart.lines.map((each) => ({ ...each, points: within(each, view.span, !run.filtered) }));
    const values = shown.flatMap((each) => each.points.map((point) => point.value));
    const ceiling = (chart.cutsPeaks && HEADROOM * largest(shown.map((each) => lastingTop(each, view.span)), 0)) || Infinity;
    const y = (chart.log ? logScale : plainScale)(values.map((value) => Math.min(value, ceiling)), [bottom, TOP]);
    const peak = largest(values);
    const cutOff = peak > y.to && svg("text", { x: x.end, y: TOP + 11, "text-anchor": "end", class: "label peak" }, `peaks up to ${number(peak, 3)} are cut off`);
    const box = { x: LEFT, y: TOP - 2, width: x.end - LEFT, height: bottom - TOP + 4 };
    const plot = svg(
      "svg",
      { ...box, viewBox: Object.values(box).join(" ") },
      shown.map((each) => path(each, x, y)),
    );
    const empty = !chart.lines.some((each) => !each.guide && each.points.length);
    const excuse =
      empty &&
      svg(
        "text",
        { x: (LEFT + x.end) / 2, y: TOP + 22, "text-anchor": "middle", class: "label" },
        chart.empty,
      );
    drawing.setAttribute("aria-label", `${chart.title} against virtual time`);
    fill(
      drawing,
      valueAxis(x, y, chart.title),
      timeAxis(x, bottom),
      plot,
      timeMarks(run.marks, x, TOP, bottom),
      excuse,
      cutOff,
      cursor,
    );
    readOff();
  }

  function readOff() {
    fill(cursor, line([x(view.ms), TOP], [x(view.ms), height - BOTTOM], { class: "cursor" }));
    const named = chart.lines.filter((each) => each.name);
    fill(legend, named.length > MOST_READOUTS ? spread(named, view.ms) : named.map((each) => readout(each, view.ms)));
  }

  view.on(["span", "width", ...fields], draw);
  view.on(["ms"], readOff);
  seekOrZoom(drawing, cursor, view, () => x);
  return draw;
}

function readout({ name, colour, dash, guide, points, format = number }, ms) {
  const value = !guide && html("b", {}, ` ${format(latest(points, ms)?.value)}`);
  return legendItem(
    swatch(colour, { "stroke-dasharray": dash, "stroke-width": guide ? 1.5 : 3 }),
    clipped(name, 28),
    value,
  );
}

function spread(lines, ms) {
  const valueOf = (each) => latest(each.points, ms)?.value;
  const ranked = lines.filter((each) => valueOf(each) != null).sort((a, b) => valueOf(a) - valueOf(b));
  const picks = { lowest: ranked[0], median: ranked[ranked.length >> 1], highest: ranked.at(-1) };
  return Object.entries(picks).map(([rank, each]) => each && readout({ ...each, name: `${rank}: ${each.name}` }, ms));
}

/** The points in a span, and the nearest outside it, so that the line reaches the edges. */
function within({ points, steps, guide }, [from, to], whole) {
  const end = countUpTo(points, to);
  const inside = points.slice(Math.max(0, countUpTo(points, from) - 1), steps ? end : end + 1);
  const goesOn = guide || (steps && (whole || end < points.length));
  return goesOn && inside.length ? [...inside, { ms: to, value: inside.at(-1).value }] : inside;
}

/** The highest value that a line reaches or exceeds for more than a brief time. All of a guide counts. */
function lastingTop({ points, guide }, [from, to]) {
  const held = points.map(({ ms, value }, i) => [value ?? 0, Math.min(points[i + 1]?.ms ?? to, to) - Math.max(ms, from)]);
  let left = guide ? 0 : BRIEF * (to - from);
  return held.sort((a, b) => b[0] - a[0]).find(([, time]) => (left -= time) <= 0)?.[0] ?? 0;
}

function plainScale(values, pixels) {
  const low = smallest(values, 0);
  const top = largest(values, 0) || (low ? 0 : 1);
  const step = roundStep((top - low) / 5);
  const y = linear([Math.floor(low / step) * step, Math.ceil((top * 1.02) / step) * step], pixels);
  return Object.assign(y, {
    ticks: ticks(y.from, y.to, 7, step).map((value) => [value, (y.to >= 1e4 ? compact : tick)(value)]),
  });
}

/** For shares, written as percentages. Zero, and whatever is below the axis, lies on it. */
function logScale(values, pixels) {
  const positive = values.filter((value) => value > 0);
  const low = Math.max(LOWEST_POWER, Math.floor(Math.log10(smallest(positive, 1e-3))));
  const high = Math.ceil(Math.log10(largest(positive, 0.1)));
  const powers = linear([low, high], pixels);
  const every = Math.ceil((high - low) / 8);
  const y = (value) => powers(Math.max(low, Math.log10(Math.max(value, 0))));
  const text = (power) =>
    `${power === low ? "≤" : ""}${power > 9 ? `1e${power + 2}` : tick(10 ** (power + 2))}`;
  const marked = range(low, high + 1).filter((power) => (power - low) % every === 0);
  return Object.assign(y, {
    start: pixels[0],
    end: pixels[1],
    ticks: marked.map((power) => [10 ** power, text(power)]),
  });
}

function valueAxis(x, y, title) {
  const rules = y.ticks.map(([value, text]) => [
    line([x.start, y(value)], [x.end, y(value)], { class: "grid" }),
    svg("text", { x: x.start - 4, y: y(value) + 4, "text-anchor": "end" }, text),
  ]);
  const transform = `translate(9 ${(y.start + y.end) / 2}) rotate(-90)`;
  return [rules, svg("text", { transform, "text-anchor": "middle" }, title)];
}

function path({ points, colour, dash, thin, guide, steps }, x, y) {
  let [d, down] = ["", false];
  for (const { ms, value } of extremes(points, x)) {
    const across = x(ms).toFixed(1);
    if (steps && down) d += `H${across}`;
    if (value != null) d += `${down ? "L" : "M"}${across},${y(value).toFixed(1)}${down ? "" : "h0.5"}`;
    down = value != null;
  }
  return svg("path", { d, class: guide ? "line guide" : thin ? "line thin" : "line", stroke: colour, "stroke-dasharray": dash });
}

/** Of the points in one column of pixels, the first, lowest, highest and last draw the same picture. */
function extremes(points, x) {
  return [...grouped(points, (point) => Math.round(x(point.ms))).values()].flatMap((column) => {
    if (column.length <= 4) return column;
    const byValue = column.toSorted((a, b) => a.value - b.value);
    return [column[0], byValue[0], byValue.at(-1), column.at(-1)];
  });
}

/** A click moves the slider, a drag zooms, and a double click shows the whole run. */
function seekOrZoom(drawing, overlay, view, scale) {
  const brush = svg("rect", {
    class: "brush",
    y: TOP,
    height: drawing.getAttribute("height") - TOP - BOTTOM,
  });
  let start = null;
  const swept = (event) => [start, pointerIn(drawing, event)[0]].sort((a, b) => a - b);
  const stop = () => {
    start = null;
    brush.remove();
  };
  drawing.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    [start] = pointerIn(drawing, event);
    drawing.setPointerCapture(event.pointerId);
  });
  drawing.addEventListener("pointermove", (event) => {
    if (start === null) return;
    const [left, right] = swept(event);
    brush.setAttribute("x", left);
    brush.setAttribute("width", right - left);
    overlay.append(brush);
  });
  drawing.addEventListener("pointerup", (event) => {
    if (start === null) return;
    const [[left, right], { invert }] = [swept(event), scale()];
    stop();
    if (right - left < SHORTEST_DRAG) view.seek(invert(left));
    else view.zoom(invert(left), invert(right));
  });
  drawing.addEventListener("pointercancel", stop);
  drawing.addEventListener("dblclick", () => view.zoom(0, Number.MAX_VALUE));
}
