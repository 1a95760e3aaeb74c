// What reached each destination against time. Many services are drawn as their sum.

import { MOST_READOUTS, timeChart } from "report/core/chart.js";
import { fill, html } from "report/core/dom.js";
import { count, mbps, ms } from "report/core/format.js";
import { own, range, sum } from "report/core/lists.js";

const MOST_STEPS_IN_A_MEAN = 16;

export function delivered(panel, run, view) {
  const series = run.result?.delivered_series;
  panel.hidden = !series;
  if (!series) return;
  const steps = panel.querySelector("select");
  const choices = [...new Set([stepsInWholeFrames(run.result), 1])];
  fill(
    steps,
    choices.map((value) => html("option", { value }, `in means over ${ms(value * series.step_ms)}`)),
  );
  const lineOf = (name, services) => {
    const each = services.map(({ id }) => own(series.delivered_mbps, id) ?? []);
    const total = each[0].map((_, step) => sum(each.map((values) => values[step] ?? 0)));
    const points = means(total, series.step_ms, Number(steps.value));
    return { name, colour: services[0].colour, points, steps: true, format: mbps };
  };
  const lines = () => {
    const shown = run.services.filter(({ index }) => !view.hidden.has(index));
    if (shown.length > MOST_READOUTS) return [lineOf(`${count(shown.length)} services together`, shown)];
    return shown.map((service) => lineOf(service.id, [service]));
  };
  const redraw = timeChart(panel.querySelector(".chart"), run, view, {
    height: 180,
    fields: ["hidden"],
    describe: () => ({
      title: "delivered (Mb/s)",
      lines: lines(),
      empty: "No service is ticked.",
    }),
  });
  steps.addEventListener("change", redraw);
}

/** Data arrives in bursts within a frame, so a mean over part of one jumps about. */
function stepsInWholeFrames({ delivered_series: series, slots, traffic }) {
  const framesInAStep = series.step_ms / (slots * traffic?.slot_ms);
  const whole = (frames) => Math.abs(frames - Math.round(frames)) < 0.02 * frames;
  return range(1, MOST_STEPS_IN_A_MEAN + 1).find((steps) => whole(steps * framesInAStep)) ?? 1;
}

function means(values, stepMs, steps) {
  const points = range(0, Math.ceil(values.length / steps)).map((i) => {
    const group = values.slice(i * steps, (i + 1) * steps);
    return { ms: i * steps * stepMs, value: sum(group) / group.length };
  });
  return [...points, { ms: values.length * stepMs, value: null }];
}
