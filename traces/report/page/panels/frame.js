// The TDMA frame that is in force at the slider's time: slots across, and links or radios down.

import { bottomAxis, linear } from "report/core/axes.js";
import { MOST_READOUTS } from "report/core/chart.js";
import { otherColour } from "report/core/colours.js";
import { fill, icon, legendItem, line, pointerIn, svg, swatch } from "report/core/dom.js";
import { clipped, count, ms } from "report/core/format.js";
import { grouped } from "report/core/lists.js";
import { framesOf, FRESH_MS } from "report/panels/frame/schedules.js";

const [LEFT, RIGHT, ROW] = [128, 14, 14];
/** Stands for the service of a cell that is open to all. */
const ANY = { id: "any service", colour: "#5b7a99" };

const userOf = (run, { service }) => run.commodities[service] ?? ANY;

export function frame(panel, run, view) {
  panel.hidden = !run.allocates;
  if (panel.hidden) return;
  const part = (selector) => panel.querySelector(selector);
  const [layout, drawing] = [part("select"), part(".scroll svg")];
  const frameAt = framesOf(run, view);
  let [shown, rows, x] = [frameAt(view.ms), [], null];

  function draw() {
    const { slots, caption, pending } = shown;
    fill(part(".note"), caption);
    part(".slot-axis").setAttribute("height", slots ? 32 : 0);
    const entries = shown.entries.filter(({ service }) => service == null || view.shows(run.commodities[service]));
    rows = layout.value === "channel" ? byChannel(run, entries) : byRadio(run, entries);
    drawing.setAttribute("height", rows.length * ROW);
    if (!slots) return;
    x = linear([0, slots], [LEFT, drawing.clientWidth - RIGHT]);
    fill(
      drawing,
      svg(
        "g",
        { class: pending && "pending" },
        rows.map((row, i) => drawRow(row, i * ROW, x)),
      ),
    );
    fill(part(".slot-axis"), bottomAxis(x, 1, "slot", 1));
    fill(part(".legend"), legend(run, entries, layout.value), claimsLegend(entries));
  }

  view.on(["hidden", "width"], draw);
  view.on(["ms"], () => {
    const before = shown.stamp;
    shown = frameAt(view.ms);
    if (shown.stamp !== before) draw();
  });
  layout.addEventListener("change", draw);
  drawing.addEventListener("pointermove", (event) => {
    const [across, down] = pointerIn(drawing, event);
    const cell = rows[Math.floor(down / ROW)]?.cells?.find(
      ({ entry }) => entry.slot === Math.floor(x.invert(across)),
    );
    part(".pointed").textContent = cell ? entryText(run, cell.entry) : "";
  });
}

const sortedGroups = (list, keyOf) => [...grouped(list, keyOf)].sort(([a], [b]) => a - b);

function byChannel(run, entries) {
  return sortedGroups(entries, (entry) => entry.channel).flatMap(([channel, onChannel]) => [
    { name: `channel ${channel}` },
    ...sortedGroups(onChannel, (entry) => entry.link).map(([link, onLink]) => ({
      name: `${clipped(run.links[link].from, 8)} → ${clipped(run.links[link].to, 8)}`,
      title: run.links[link].name,
      cells: onLink.map((entry) => ({ entry, colour: userOf(run, entry).colour })),
    })),
  ]);
}

function byRadio(run, entries) {
  const cells = entries.flatMap((entry) => [
    { entry, colour: otherColour(entry.channel), node: run.links[entry.link].sender, radio: entry.tx },
    {
      entry,
      colour: otherColour(entry.channel),
      node: run.links[entry.link].receiver,
      radio: entry.rx,
      receives: true,
    },
  ]);
  const tuned = cells.filter((cell) => cell.radio != null);
  return sortedGroups(tuned, (cell) => cell.node).flatMap(([node, atNode]) =>
    sortedGroups(atNode, (cell) => cell.radio).map(([radio, onRadio]) => ({
      name: `${clipped(run.nodes[node].id, 11)} radio ${radio}`,
      title: `${run.nodes[node].id} radio ${radio}`,
      cells: onRadio,
    })),
  );
}

/** A row without cells is a heading. */
function drawRow({ name, title, cells }, top, x) {
  if (!cells) return svg("text", { x: 0, y: top + ROW - 3, class: "heading" }, name);
  const pitch = x(1) - x(0);
  const width = Math.max(0.6, pitch > 3 ? pitch - 0.7 : pitch);
  const box = ({ entry, receives }) => {
    const height = receives ? 4 : ROW - 3;
    return `M${x(entry.slot).toFixed(2)},${top + (ROW - height) / 2}h${width}v${height}h${-width}z`;
  };
  const outline = (style, marked) => marked.length > 0 && svg("path", { class: style, d: marked.map(box).join("") });
  return [
    line([x.start, top + ROW], [x.end, top + ROW], { class: "grid" }),
    svg("text", { x: LEFT - 6, y: top + ROW - 3, "text-anchor": "end" }, name, svg("title", {}, title)),
    [...grouped(cells, (cell) => cell.colour)].map(([paint, alike]) =>
      svg("path", { class: "slots", fill: paint, d: alike.map(box).join("") }),
    ),
    outline("unheard", cells.filter(({ entry }) => entry.rx == null)),
    outline("fresh", cells.filter(({ entry }) => entry.fresh)),
  ];
}

function legend(run, entries, layout) {
  const used = (key) => sortedGroups(entries, (entry) => entry[key]).map(([value]) => value);
  if (layout === "channel") {
    const users = used("service").map((service) => userOf(run, { service }));
    if (users.length > MOST_READOUTS) return legendItem("Colours are those of the table of services.");
    return users.map(({ id, colour }) => legendItem(swatch(colour), clipped(id, 28)));
  }
  return [
    used("channel").map((channel) => legendItem(swatch(otherColour(channel)), `channel ${channel}`)),
    legendItem(swatch("grey", { "stroke-width": 11 }), "sends"),
    legendItem(swatch("grey"), "receives"),
  ];
}

function claimsLegend(entries) {
  const cell = (style) => icon(svg("rect", { x: 6, y: 1, width: 8, height: 10, class: style }));
  return [
    entries.some((entry) => entry.fresh) && legendItem(cell("fresh"), `claimed in the last ${ms(FRESH_MS)}`),
    entries.some((entry) => entry.rx == null) && legendItem(cell("unheard"), "the receiver is not listening"),
  ];
}

function entryText(run, entry) {
  const { slot, link, channel, tx, rx } = entry;
  const { from, to } = run.links[link];
  const receiver = rx == null ? `${to}, which is not listening,` : `${to} radio ${rx}`;
  return `Slot ${count(slot)}: ${userOf(run, entry).id} from ${from} radio ${tx} to ${receiver} on channel ${channel}`;
}
