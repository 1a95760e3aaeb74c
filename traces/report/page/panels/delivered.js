// What reached each destination against time, beside the optimum. Many services are drawn as their sum.

import { MOST_READOUTS, timeChart } from "report/core/chart.js";
import { fill, html } from "report/core/dom.js";
import { count, mbps, ms } from "report/core/format.js";
import { own, range, sum } from "report/core/lists.js";
import { targetLine } from "report/panels/rates.js";

const MOST_STEPS_IN_A_MEAN = 16;
/** The length of a mean where no number of steps makes whole frames, or where there are no frames. */
const USUAL_MEAN_MS = 200;

export function delivered(panel, run, view) {
  const series = run.result?.delivered_series;
  panel.hidden = !series;
  if (!series) return;
  const steps = panel.querySelector("select");
  const choices = [...new Set([stepsInWholeFrames(run.result), 1])];
  fill(
    steps,
    choices.map((value) => html("option", { value }, `in the last ${ms(value * series.step_ms)}`)),
  );
  const faults = run.marks.filter((mark) => mark.topic === "fault").map((mark) => mark.ms);
  const linesOf = (name, services) => {
    const each = services.map(({ id }) => own(series.delivered_mbps, id) ?? []);
    const total = each[0].map((_, step) => sum(each.map((values) => values[step] ?? 0)));
    const points = trailingMeans(total, series.step_ms, Number(steps.value), faults);
    const colour = services.length > 1 ? run.commodities[services[0].commodity].colour : services[0].colour;
    return [{ ...targetLine(run, services, "rates"), colour }, { name, colour, points, steps: true, format: mbps }];
  };
  const lines = () => {
    const shown = run.services.filter(({ index }) => !view.hidden.has(index));
    if (shown.length > MOST_READOUTS) return linesOf(`${count(shown.length)} services together`, shown);
    return shown.flatMap((service) => linesOf(service.id, [service]));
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
  return range(1, MOST_STEPS_IN_A_MEAN + 1).find((steps) => whole(steps * framesInAStep)) ?? Math.ceil(USUAL_MEAN_MS / series.step_ms);
}

/**
 * At the end of each step, the mean of that step and those before it, so that no value knows the future.
 * No mean reaches back past a timed event, or it would show the earlier traffic inside an outage. From the
 * event until a whole step has passed, there is no value.
 */
function trailingMeans(values, stepMs, steps, faults) {
  const points = [{ ms: 0, value: 0 }];
  let [first, passed] = [0, 0];
  values.forEach((_, step) => {
    const endMs = (step + 1) * stepMs;
    for (; faults[passed] < endMs; passed++) {
      points.push({ ms: faults[passed], value: null });
      first = Math.ceil(faults[passed] / stepMs);
    }
    const group = values.slice(Math.max(first, step + 1 - steps), step + 1);
    if (group.length) points.push({ ms: endMs, value: sum(group) / group.length });
  });
  return points;
}
