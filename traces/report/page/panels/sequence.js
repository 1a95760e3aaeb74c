// A message sequence chart around the slider's time: a lifeline for each chosen node, time to the right.

import { linear, timeAxis, timeMarks } from "report/core/axes.js";
import { chosenIn, fill, html, line, options, svg } from "report/core/dom.js";
import { clipped, count, ms } from "report/core/format.js";
import { clamp } from "report/core/lists.js";
import { messageCard } from "report/panels/sequence/card.js";
import { lanesOf, legend, lifelines, shapes } from "report/panels/sequence/shapes.js";

const [RIGHT, TOP, BOTTOM] = [36, 18, 34];
const MOST_SHAPES = 1500;

export function sequence(panel, run, view) {
  const part = (selector) => panel.querySelector(selector);
  const [drawing, adder] = [part(".drawing"), part("select")];
  let lengthMs = Math.min(run.endMs, run.momentMs * clamp(view.width / 1200, 0.4, 1));
  const openCard = messageCard(part("#message"), run, view);
  /** The first time shown, and the event that was last clicked here. */
  let [from, clicked] = [0, null];

  function choose(event, pointer) {
    clicked = event;
    openCard(event, pointer);
  }

  /** The chart is centred on the slider's time, but a click leaves it still, so the frame stays under the pointer. */
  function draw() {
    if (clicked?.ms !== view.ms) [from, clicked] = [clamp(view.ms - lengthMs / 2, 0, run.endMs - lengthMs), null];
    const longest = Math.max(0, ...view.nodes.map((node) => run.nodes[node].id.length));
    const x = linear(
      [from, from + lengthMs],
      [clamp(14 + 7 * longest, 30, 110), drawing.clientWidth - RIGHT],
    );
    const lanes = lanesOf(run, view.nodes, TOP);
    const { bottom } = lanes;
    const frames = framesInView(run, x, new Set(view.nodes));
    drawing.setAttribute("height", bottom + BOTTOM);
    const box = { x: x.start, y: 0, width: x.end - x.start, height: bottom };
    fill(
      drawing,
      lifelines(run, lanes, x),
      svg(
        "svg",
        { ...box, viewBox: Object.values(box).join(" ") },
        gaps(run, x, bottom),
        shapes(run, view, frames, x, lanes, choose),
      ),
      timeAxis(x, bottom),
      timeMarks(run.marks, x, TOP, bottom),
      line([x(view.ms), TOP], [x(view.ms), bottom], { class: "cursor" }),
    );
    fill(part(".legend"), legend(run, frames));
    part(".note").textContent = note(run, view, frames, lengthMs);
  }

  const stretch = (factor) => () => {
    lengthMs = Math.min(run.endMs, 256 * run.momentMs, Math.max(0.01, lengthMs * factor));
    clicked = null;
    draw();
  };
  part(".closer").addEventListener("click", stretch(0.5));
  part(".further").addEventListener("click", stretch(2));
  fill(
    adder,
    options(
      "add a node…",
      run.nodes.map((node) => node.id),
    ),
  );
  adder.addEventListener("change", () => {
    if (chosenIn(adder) !== null) view.set({ nodes: [...new Set([...view.nodes, chosenIn(adder)])] });
    adder.value = "";
  });
  view.on(["nodes"], () =>
    fill(
      part(".chosen"),
      view.nodes.map((node) => chip(run, view, node)),
    ),
  );
  view.on(["ms", "nodes", "event", "width"], draw);
}

function chip(run, view, node) {
  const { id } = run.nodes[node];
  const click = () => view.set({ nodes: view.nodes.filter((other) => other !== node) });
  return html(
    "button",
    { type: "button", click, title: `Remove ${id}`, "aria-label": `Remove ${id}` },
    `${clipped(id, 20)} ×`,
  );
}

function framesInView(run, x, lanes) {
  const all = run.events.framesBetween(x.from, x.to);
  const sends = all.sends.filter((send) => lanes.has(send.node));
  const journeys = all.journeys.filter((journey) => lanes.has(journey.node) && lanes.has(journey.peer));
  const total = sends.length + journeys.length;
  return total > MOST_SHAPES ? { sends: [], journeys: [], total } : { sends, journeys, total };
}

/** Shades the times whose events thinning left out. */
function gaps({ events }, x, bottom) {
  if (events.length === events.seen) return [];
  const edges = [x.from, ...events.spans.flat().map((time) => clamp(time, x.from, x.to)), x.to];
  return edges.map((from, i) => {
    const width = i % 2 === 0 && x(edges[i + 1]) - x(from);
    return width > 0 && svg("rect", { class: "unknown", x: x(from), y: TOP, width, height: bottom - TOP });
  });
}

function note(run, view, { total }, lengthMs) {
  if (run.manifest.level === "rounds")
    return "The trace holds no frames: it was recorded with --trace-level rounds.";
  if (total > MOST_SHAPES)
    return `${count(total)} frames and arrivals are too many to draw. Press + for a shorter time.`;
  if (!run.events.covers(view.ms))
    return "Events in the shaded times were thinned out. Press , or . for the nearest that were kept.";
  if (!total) return `These nodes have no recorded frame in the ${ms(lengthMs)} shown.`;
  return "A bar is a transmission, and an arrow its arrival at a chosen node. Click one for its values and causes. Click a node on the map to add it.";
}
