// What reached each destination against time. Only a run with `tdma.reschedule_rounds` has it.

import { timeChart } from "report/core/chart.js";
import { fill, html } from "report/core/dom.js";
import { mbps, ms } from "report/core/format.js";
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
  const lineOf = ({ id, colour }) => {
    const points = means(own(series.delivered_mbps, id) ?? [], series.step_ms, Number(steps.value));
    return { name: id, colour, points, steps: true, format: mbps };
  };
  const redraw = timeChart(panel.querySelector(".chart"), run, view, {
    height: 170,
    fields: ["hidden"],
    describe: () => ({
      title: "delivered (Mb/s)",
      lines: run.services.filter(({ index }) => !view.hidden.has(index)).map(lineOf),
      empty: "No service is ticked.",
    }),
  });
  steps.addEventListener("change", redraw);
}

/** Data arrives in bursts within a frame, so a mean over part of one jumps about. */
function stepsInWholeFrames({ delivered_series: series, slots, traffic }) {
  const framesInAStep = series.step_ms / (slots * traffic.slot_ms);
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
