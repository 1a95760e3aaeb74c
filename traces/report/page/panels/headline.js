// What was run and what came of it. The table of services is also the page's legend and filter.
// The sentences come ready-made from traces/report/words.py, so that they are those of the run's summary.

import { fill, html, plainButton, swatch, table } from "report/core/dom.js";
import { clipped, count, counted, ms, number } from "report/core/format.js";
import { own } from "report/core/lists.js";

const INCOMPLETE = "The run was stopped early, or is still going, so it has no result.";

export function headline(panel, run, view) {
  const part = (selector) => panel.querySelector(selector);
  const { verdict, assumptions, ending, figures, losses, phases, tracking } = run.words ?? {
    verdict: { text: `Incomplete: the trace ends at ${ms(run.lastMs)}`, kind: "unjudged" },
    ending: [INCOMPLETE],
  };
  fill(part(".setup"), html("b", {}, run.network.name), ` · ${setup(run).join(" · ")}`);
  fill(part("h1"), verdict.text).className = verdict.kind;
  fill(part(".outcome"), ending.join(" "));
  fill(part(".assumptions"), assumptions);
  fill(
    part(".figures"),
    Object.entries(figures ?? {}).map(([name, text]) => [html("dt", {}, name), html("dd", {}, text)]),
  );
  fill(part(".losses"), losses?.join(" "));
  fill(
    part(".warnings"),
    warnings(run).map((text) => html("li", {}, text)),
  );
  fill(part(".services"), serviceTable(run, view, tracking));
  part(".at-end").hidden = Boolean(tracking);
  fill(part(".story"), story(run, view));
  fill(part(".phases"), phases && phaseTable(run, phases, view));
  part(".all-services").addEventListener("click", () => view.set({ hidden: new Set() }));
  view.on(["hidden"], () => {
    panel
      .querySelectorAll(".services input")
      .forEach((box, index) => (box.checked = !view.hidden.has(index)));
    part(".all-services").hidden = view.hidden.size === 0;
  });
}

function story({ marks }, view) {
  return marks.map((mark) => {
    const time = plainButton(mark.time, () => view.seek(mark.ms));
    return html("li", { class: `mark ${mark.topic}` }, time, html("span", {}, mark.sentence));
  });
}

const plainPercent = (share) => `${Number((100 * share).toPrecision(6))}%`;

function setup({ nodes, network: { links }, services, gateways, seed, allocates, settings: { protocol = {}, medium = {} } }) {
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

function warnings({ result, filtered, manifest }) {
  const found = [...(result?.warnings ?? [])];
  if (filtered)
    found.push(`the trace has gaps: it was recorded with the filter ${JSON.stringify(manifest.filter)}`);
  return found.map((text) => `${text.replace(/^[a-z]+ /, (word) => word[0].toUpperCase() + word.slice(1))}.`);
}

/** On a mesh that keeps changing the rates at the end say little, so `tracking` takes their place. */
function serviceTable(run, view, tracking) {
  const [titles, tracked] = tracking || [["floor", run.allocates ? "rate" : "offered", "optimum", "off by", "delivered", "γ"]];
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
      ...(tracked ? own(tracked, service.id) : serviceFigures(run, service)),
      plainButton("only", only(service.index)),
    ];
  });
  return table(["service", "route", ...titles, ""], rows, 2);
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

function phaseTable({ result: { phases } }, { header, rows }, view) {
  const linked = rows.map(([from, ...cells], i) => [plainButton(from, () => view.seek(phases[i].at_ms)), ...cells]);
  const rest = rows.length < phases.length ? [["…", `${count(phases.length - rows.length)} more in result.json`]] : [];
  return table(header, [...linked, ...rest], header.length);
}
