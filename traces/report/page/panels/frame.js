// The TDMA frame that is in force at the slider's time: slots across, and links or radios down.

import { bottomAxis, linear } from "report/core/axes.js";
import { MOST_READOUTS } from "report/core/chart.js";
import { otherColour } from "report/core/colours.js";
import { fill, legendItem, line, plainButton, pointerIn, svg, swatch } from "report/core/dom.js";
import { clipped, count, counted, ms, number } from "report/core/format.js";
import { countUpTo, grouped, largest } from "report/core/lists.js";

const [LEFT, RIGHT, ROW] = [128, 14, 14];

export function frame(panel, run, view) {
  panel.hidden = !run.allocates;
  if (panel.hidden) return;
  const part = (selector) => panel.querySelector(selector);
  const [layout, drawing] = [part("select"), part(".scroll svg")];
  const schedules = allSchedules(run);
  let [installed, rows, x] = [null, [], null];

  function draw() {
    installed = countUpTo(schedules, view.ms);
    const schedule = schedules[Math.max(0, installed - 1)];
    fill(part(".note"), caption(run, view, schedule, installed > 0));
    part(".slot-axis").setAttribute("height", schedule ? 32 : 0);
    const entries = schedule?.entries.filter((entry) => view.shows(run.commodities[entry.service])) ?? [];
    rows = layout.value === "channel" ? byChannel(run, entries) : byRadio(run, entries);
    drawing.setAttribute("height", rows.length * ROW);
    if (!schedule) return;
    x = linear([0, schedule.slots], [LEFT, drawing.clientWidth - RIGHT]);
    fill(
      drawing,
      svg(
        "g",
        { class: !installed && "pending" },
        rows.map((row, i) => drawRow(row, i * ROW, x)),
      ),
    );
    fill(part(".slot-axis"), bottomAxis(x, 1, "slot", 1));
    fill(part(".legend"), legend(run, entries, layout.value));
  }

  view.on(["hidden", "width"], draw);
  view.on(["ms"], () => countUpTo(schedules, view.ms) !== installed && draw());
  layout.addEventListener("change", draw);
  drawing.addEventListener("pointermove", (event) => {
    const [across, down] = pointerIn(drawing, event);
    const cell = rows[Math.floor(down / ROW)]?.cells?.find(
      ({ entry }) => entry.slot === Math.floor(x.invert(across)),
    );
    part(".pointed").textContent = cell ? entryText(run, cell.entry) : "";
  });
}

/** The trace's schedules. The result's takes the last one's place, as it has every island's entries. */
function allSchedules(run) {
  const traced = run.schedules.kept.map(({ ms, number, entries }) => ({
    ms,
    name: `Schedule ${number}`,
    slots: largest(entries.map(([slot]) => slot)) + 1,
    entries: entries.map(([slot, link, channel, tx, rx, service]) => ({
      slot,
      link,
      channel,
      tx,
      rx,
      service,
    })),
  }));
  if (!run.result?.schedule?.length) return traced;
  const services = new Map(run.commodities.map(({ id, index }) => [id, index]));
  const entries = run.result.schedule.map(
    ({ slot, from, to, channel, tx_radio: tx, rx_radio: rx, service }) => {
      const link = run.linkBetween(run.nodeIndex.get(from), run.nodeIndex.get(to));
      return { slot, link, channel, tx, rx, service: services.get(service) };
    },
  );
  const time = (!run.filtered && traced.pop()?.ms) || run.controlEndMs;
  const final = { ms: time, name: "The final schedule", slots: run.result.slots, final: true, entries };
  return [...traced.filter((schedule) => schedule.ms < time), final];
}

function caption(run, view, schedule, inForce) {
  if (!schedule) return "No schedule was installed.";
  const when = plainButton(ms(schedule.ms), () => view.seek(schedule.ms));
  if (!inForce) return [`No schedule is installed yet. ${schedule.name}, shown paler, comes at `, when, "."];
  const slotMs = run.result?.traffic?.slot_ms;
  const length = schedule.final
    ? `a frame of ${counted(schedule.slots, "slot")}${slotMs ? ` of ${number(slotMs, 3)} ms` : ""}`
    : `the frame's first ${counted(schedule.slots, "slot")}`;
  return [
    `${schedule.name}, from `,
    when,
    `: ${counted(schedule.entries.length, "transmission")} in ${length}.`,
  ];
}

const sortedGroups = (list, keyOf) => [...grouped(list, keyOf)].sort(([a], [b]) => a - b);

function byChannel(run, entries) {
  return sortedGroups(entries, (entry) => entry.channel).flatMap(([channel, onChannel]) => [
    { name: `channel ${channel}` },
    ...sortedGroups(onChannel, (entry) => entry.link).map(([link, onLink]) => ({
      name: `${clipped(run.links[link].from, 8)} → ${clipped(run.links[link].to, 8)}`,
      title: run.links[link].name,
      cells: onLink.map((entry) => ({ entry, colour: run.commodities[entry.service].colour })),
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
  return sortedGroups(cells, (cell) => cell.node).flatMap(([node, atNode]) =>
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
  return [
    line([x.start, top + ROW], [x.end, top + ROW], { class: "grid" }),
    svg("text", { x: LEFT - 6, y: top + ROW - 3, "text-anchor": "end" }, name, svg("title", {}, title)),
    [...grouped(cells, (cell) => cell.colour)].map(([paint, alike]) =>
      svg("path", { class: "slots", fill: paint, d: alike.map(box).join("") }),
    ),
  ];
}

function legend(run, entries, layout) {
  const used = (key) => sortedGroups(entries, (entry) => entry[key]).map(([value]) => value);
  if (layout === "channel") {
    const services = used("service");
    const commodities = new Set(services.map((i) => run.services[i]?.commodity ?? i));
    return (services.length > MOST_READOUTS ? [...commodities] : services).map((i) =>
      legendItem(swatch(run.commodities[i].colour), clipped(run.commodities[i].id, 28)),
    );
  }
  return [
    used("channel").map((channel) => legendItem(swatch(otherColour(channel)), `channel ${channel}`)),
    legendItem(swatch("grey", { "stroke-width": 11 }), "sends"),
    legendItem(swatch("grey"), "receives"),
  ];
}

function entryText(run, { slot, link, channel, tx, rx, service }) {
  const { from, to } = run.links[link];
  return `Slot ${count(slot)}: ${run.commodities[service].id} from ${from} radio ${tx} to ${to} radio ${rx} on channel ${channel}`;
}
