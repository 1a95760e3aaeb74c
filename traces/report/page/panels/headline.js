// What was run and what came of it. The table of services is also the page's legend and filter.

import { fill, html, plainButton, swatch, table } from "report/core/dom.js";
import { bytes, clipped, count, counted, ms, number, percent } from "report/core/format.js";
import { largest, own, sum } from "report/core/lists.js";
import { faultText } from "report/core/story.js";

const ENDINGS = {
  settled: "The observer ended the run",
  quiet: "The run ended, with every node quiet,",
  max_rounds: "The run reached run.max_rounds",
  max_ms: "The run reached run.max_ms",
  last_round: "The protocol finished its last outer iteration",
  stalled: "Values were not getting through, and the run was ended",
  diverged: "The protocol diverged",
};
const MOST_PHASES = 500;

export function headline(panel, run, view) {
  const part = (selector) => panel.querySelector(selector);
  const [verdict, style] = judged(run);
  fill(part(".setup"), html("b", {}, run.network.name), ` · ${setup(run).join(" · ")}`);
  fill(part("h1"), verdict).className = style;
  fill(part(".outcome"), outcome(run));
  fill(
    part(".figures"),
    figures(run).map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value))),
  );
  fill(
    part(".warnings"),
    warnings(run).map((text) => html("li", {}, text)),
  );
  fill(part(".services"), serviceTable(run, view));
  fill(part(".story"), story(run, view));
  fill(part(".phases"), run.result?.phases?.length > 1 && phaseTable(run.result.phases, view));
  part(".all-services").addEventListener("click", () => view.set({ hidden: new Set() }));
  view.on(["hidden"], () => {
    panel
      .querySelectorAll(".services input")
      .forEach((box, index) => (box.checked = !view.hidden.has(index)));
    part(".all-services").hidden = view.hidden.size === 0;
  });
}

function story({ marks }, view) {
  return marks.slice(0, MOST_PHASES).map((mark) => {
    const time = plainButton(`${number(mark.ms / 1000, mark.ms < 1e4 ? 3 : 4)} s`, () => view.seek(mark.ms));
    return html("li", { class: `mark ${mark.style}` }, time, clipped(mark.text, 32));
  });
}

const plainPercent = (share) => `${Number((100 * share).toPrecision(6))}%`;

function setup({ nodes, links, services, gateways, seed, allocates, settings: { protocol = {}, medium = {} } }) {
  const variant = { tuned: [protocol.mode], paper: [protocol.preset, protocol.mode] };
  const how = [...(own(variant, protocol.name) ?? []), protocol.model].join(", ");
  return [
    `${counted(nodes.length, "node")}, ${counted(links.length, "link")}, ${counted(services.length, "service")}`,
    gateways.length && counted(gateways.length, "gateway"),
    protocol.name && (allocates ? `${protocol.name} (${how})` : protocol.name),
    medium.access && `${allocates ? medium.access : "csma"} access`,
    medium.reception === "sinr" && "reception by SINR",
    medium.delay_ms && `${ms(medium.delay_ms)} delay`,
    medium.jitter_ms && `${ms(medium.jitter_ms)} jitter`,
    medium.loss && `${plainPercent(medium.loss)} loss`,
    medium.duplicate && `${plainPercent(medium.duplicate)} duplicates`,
    `seed ${seed}`,
  ].filter(Boolean);
}

function judged({ result, settings, lastMs, allocates }) {
  if (!result) return [`Incomplete: the trace ends at ${ms(lastMs)}`, "unjudged"];
  if (!allocates) return ["Plain Wi-Fi: sources send at their demand", "unjudged"];
  if (result.settled) {
    const where = `round ${count(result.settled_round)}, after ${number(result.settled_ms)} ms`;
    return [`Settled to ${plainPercent(settings.run.tolerance)} at ${where}`, "settled"];
  }
  if (result.ended === "diverged") return [`Diverged in round ${count(result.rounds)}`, "unsettled"];
  if (result.error == null) return ["Not judged: no optimum was computed", "unjudged"];
  if (!result.rounds) return ["Did not settle: no round was completed", "unsettled"];
  return [`Did not settle in ${counted(result.rounds, "round")}`, "unsettled"];
}

function outcome({ result, rounds, settings, allocates }) {
  if (result && !allocates)
    return `Traffic was measured for ${ms(settings.run.measure_ms)}, after ${ms(result.duration_ms)} of warm-up.`;
  const last = result ?? rounds.kept.at(-1);
  const ending = result
    ? `${own(ENDINGS, result.ended) ?? "The run ended"} after ${counted(result.rounds, "round")} and ${number(result.duration_ms)} ms.`
    : "The run was stopped early, or is still going, so it has no result.";
  if (!last) return ending;
  const error = last.error == null ? "" : `the worst rate was ${percent(last.error)} off the optimum, `;
  const gaps = `${error}overload was ${percent(last.overload)} and flow imbalance ${percent(last.imbalance)}`;
  const within = [last.error ?? Infinity, last.overload, last.imbalance].every(
    (gap) => gap <= settings.run?.tolerance,
  );
  const tooLate =
    result && !result.settled && within ? ": within the tolerance, but not yet for 100 rounds" : "";
  return `${ending} By then ${gaps}${tooLate}.`;
}

function figures({ result }) {
  if (!result?.delivered_mbps) return [];
  const [cost, until] = result.overhead_to_settle
    ? [result.overhead_to_settle, "to settle"]
    : [result.overhead, "in all"];
  return [
    [`Control bytes ${until}`, bytes(cost.bytes)],
    [`Frames ${until}`, count(cost.frames)],
    ["Delivered", `${number(sum(Object.values(result.delivered_mbps)))} Mb/s`],
    ["Data collisions", count(result.collisions)],
    result.below_floor?.length && ["Below the floor", counted(result.below_floor.length, "service")],
  ].filter(Boolean);
}

function warnings({ result, filtered, manifest }) {
  const found = [...(result?.warnings ?? [])];
  if (result?.floor_scale < 1 && !found.some((text) => text.includes("floors"))) {
    found.push(`the floors did not fit, and stand at ${percent(result.floor_scale)} of what was asked`);
  }
  if (filtered)
    found.push(`the trace has gaps: it was recorded with the filter ${JSON.stringify(manifest.filter)}`);
  return found.map((text) => `${text.replace(/^[a-z]+ /, (word) => word[0].toUpperCase() + word.slice(1))}.`);
}

function serviceTable(run, view) {
  const header = ["Service", "Route", "Floor", run.allocates ? "Rate" : "Demand", "Optimum", "Off by", "Delivered", "γ", ""];
  const toggle = (index) => (event) => {
    const hidden = new Set(view.hidden);
    hidden[event.target.checked ? "delete" : "add"](index);
    view.set({ hidden });
  };
  const only = (index) => () =>
    view.set({ hidden: new Set([...run.services.keys()].filter((i) => i !== index)) });
  const rows = run.services.map((service) => {
    const box = html("input", { type: "checkbox", change: toggle(service.index) });
    return [
      html("label", { title: service.id }, box, swatch(service.colour), clipped(service.id, 24)),
      html(
        "span",
        { title: `${service.from} → ${service.to}` },
        `${clipped(service.from, 18)} → ${clipped(service.to, 18)}`,
      ),
      ...serviceFigures(run, service),
      plainButton("only", only(service.index)),
    ];
  });
  return table(header, rows, 2);
}

/** From the result; an incomplete run has only its last round and the optimum then. */
function serviceFigures({ result, rounds, optima, allocates }, { id, index }) {
  const [floor, rate, optimum] = result
    ? [result.floors_mbps, result.rates_mbps, result.optimum_mbps].map((rates) => own(rates, id))
    : [optima.at(-1)?.floors[index], rounds.kept.at(-1)?.rates[index], optima.at(-1)?.rates[index]];
  const phase = result?.phases?.at(-1);
  const idle = phase?.cut_off.includes(id) ? "cut off" : phase?.stopped.includes(id) ? "stopped" : "–";
  const off = Math.round(1e4 * (rate / optimum - 1)) / 100;
  return [
    ...[floor, rate, optimum].map((mbps) => number(mbps)),
    allocates && optimum && rate != null ? `${off < 0 ? "−" : "+"}${Math.abs(off).toFixed(2)}%` : idle,
    number(own(result?.delivered_mbps, id)),
    html("span", { class: result?.below_floor?.includes(id) && "short" }, number(own(result?.traffic?.services, id)?.gamma, 3)),
  ];
}

function longestOutage({ outage_ms: outages }) {
  const known = Object.entries(outages ?? {}).filter(([, time]) => time != null);
  const longest = largest(known.map(([, time]) => time));
  const [id] = known.find(([, time]) => time === longest) ?? [];
  return id === undefined ? "–" : `${number(longest)} ms (${clipped(id, 24)})`;
}

function phaseTable(phases, view) {
  const rows = phases.slice(0, MOST_PHASES).map((phase) => {
    const verdict = phase.settled
      ? "settled"
      : phase.error == null
        ? "not judged"
        : `not settled, ${percent(phase.error)} off`;
    return [
      plainButton(ms(phase.at_ms), () => view.seek(phase.at_ms)),
      clipped(phase.events.map(faultText).join(", "), 90) || "the start",
      verdict + (phase.cut_off.length ? `; cut off: ${clipped(phase.cut_off.join(", "), 60)}` : ""),
      count(phase.rounds_to_settle),
      ms(phase.ms_to_settle),
      bytes(phase.bytes_to_settle),
      longestOutage(phase),
    ];
  });
  const rest =
    phases.length > MOST_PHASES ? [["…", `${count(phases.length - MOST_PHASES)} more in result.json`]] : [];
  return table(
    ["From", "Timed events", "Outcome", "Rounds to settle", "Time", "Bytes", "Longest outage"],
    [...rows, ...rest],
    3,
  );
}
