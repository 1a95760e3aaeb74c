// What the control traffic has cost by the slider's time, by kind of message and by sender.

import { timeChart } from "report/core/chart.js";
import { GREY } from "report/core/colours.js";
import { fill, html } from "report/core/dom.js";
import { clipped, count, ms, number } from "report/core/format.js";
import { largest, own, sum } from "report/core/lists.js";

const MOST_BARS = 300;

export function overhead(panel, run, view) {
  const part = (selector) => panel.querySelector(selector);
  const measure = part("select");
  // Where the trace lacks frames, the result's totals are true and a count of the trace is not.
  const fromResult = run.result?.overhead?.by_kind && (run.filtered || run.manifest.level === "rounds");
  const format = (value) => (measure.value === "airtime_ms" ? number(value) : count(value));

  function drawBars() {
    const totals = fromResult ? resultTotals(run, measure.value) : tracedTotals(run, measure.value, view.ms);
    const total = format(sum(totals.kinds.map(([, value]) => value)));
    part(".note").textContent = `${total} ${measure.selectedOptions[0].text} ${totals.when}`;
    fill(part(".by-kind"), bars(totals.kinds, format));
    fill(part(".by-node"), bars(totals.nodes, format));
  }

  view.on(["ms"], drawBars);
  measure.addEventListener("change", drawBars);
  if (fromResult) return;
  const describe = () => ({
    title: `${measure.selectedOptions[0].text} so far`,
    lines: kindLines(run, measure.value, format),
    empty: "The trace holds no frame.",
  });
  measure.addEventListener("change", timeChart(part(".chart"), run, view, { height: 180, describe }));
}

/** A function that reads one measure from a tally. */
function reader({ overhead: { measures } }, measure) {
  const [name, divisor] = measure === "airtime_ms" ? ["airtime_ns", 1e6] : [measure, 1];
  const place = measures.indexOf(name);
  return (tally) => (tally?.[place] ?? 0) / divisor;
}

/** When each of the running totals holds. The last holds from the end of the trace at the latest. */
const timeOfTotals = (run, step) => Math.min(step * run.overhead.stepMs, run.lastMs);

function tracedTotals(run, measure, time) {
  const { totals, kinds, stepMs } = run.overhead;
  const last = totals.length - 1;
  const step = time >= timeOfTotals(run, last) - 1e-6 ? last : Math.floor(time / stepMs);
  const read = reader(run, measure);
  const gaps = run.filtered || run.manifest.level === "rounds" ? ", of those that were recorded" : "";
  return {
    when: `up to ${ms(step === last ? time : timeOfTotals(run, step))}${gaps}`,
    kinds: kinds.map((kind, i) => [kind, read(totals[step].kinds[i])]),
    nodes: run.nodes.map((node, i) => [node.id, read(totals[step].nodes[i])]),
  };
}

function resultTotals({ result: { overhead }, nodes }, measure) {
  return {
    when: "in the whole run. These totals are the result's, as the trace does not hold every frame.",
    kinds: Object.entries(overhead.by_kind).map(([kind, counts]) => [kind, counts[measure]]),
    nodes: nodes.map(({ id }) => [id, own(overhead.by_node, id)?.[measure] ?? 0]),
  };
}

/** A line for each of the costliest kinds, and one for the rest together. */
function kindLines(run, measure, format) {
  const { totals, kinds } = run.overhead;
  const read = reader(run, measure);
  const cost = (kind) => read(totals.at(-1).kinds[kind]);
  const ranked = [...kinds.keys()].sort((a, b) => cost(b) - cost(a));
  const lineOf = (name, members, style) => {
    const value = (total) => sum(members.map((kind) => read(total.kinds[kind])));
    return {
      name,
      format,
      ...style,
      points: totals.map((total, step) => ({ ms: timeOfTotals(run, step), value: value(total) })),
    };
  };
  const named = ranked
    .slice(0, 4)
    .map((kind) => lineOf(kinds[kind], [kind], { colour: run.messageColours.get(kinds[kind]) }));
  return ranked.length > 4
    ? [...named, lineOf("all others", ranked.slice(4), { colour: GREY, dash: "4 2" })]
    : named;
}

function bars(amounts, format) {
  const ranked = amounts.toSorted((a, b) => b[1] - a[1]);
  const rest = ranked.splice(MOST_BARS);
  const most =
    largest(
      ranked.map(([, value]) => value),
      0,
    ) || 1;
  const row = (name, value, share) =>
    html(
      "tr",
      {},
      html("td", { title: name }, clipped(name, 20)),
      html("td", { class: "number" }, format(value)),
      html("td", {}, html("div", { class: "amount", style: `width: ${100 * share}%` })),
    );
  const others =
    rest.length > 0 && row(`${count(rest.length)} others`, sum(rest.map(([, value]) => value)), 0);
  return html(
    "table",
    {},
    html(
      "tbody",
      {},
      ranked.map(([name, value]) => row(name, value, value / most)),
      others,
    ),
  );
}
