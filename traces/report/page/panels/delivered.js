// What reached each destination against time. Only a run with `tdma.reschedule_rounds` has it.

import { timeChart } from "report/core/chart.js";
import { ms, number } from "report/core/format.js";
import { own } from "report/core/lists.js";

export function delivered(panel, run, view) {
  const series = run.result?.delivered_series;
  panel.hidden = !series;
  if (!series) return;
  const lines = run.services.map(({ id, colour }) => {
    const values = [...(own(series.delivered_mbps, id) ?? []), null];
    const points = values.map((value, step) => ({ ms: step * series.step_ms, value }));
    return { name: id, colour, points, steps: true, format: (mbps) => `${number(mbps)} Mb/s` };
  });
  panel.querySelector(".note").textContent = `Data that reached each destination, in means over ${ms(series.step_ms)}.`;
  timeChart(panel.querySelector(".chart"), run, view, {
    height: 170,
    fields: ["hidden"],
    describe: () => ({
      title: "delivered (Mb/s)",
      lines: lines.filter((_, service) => !view.hidden.has(service)),
      empty: "No service is ticked.",
    }),
  });
}
