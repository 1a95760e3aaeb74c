// The three gaps by which settling is judged, on a log scale.

import { timeChart } from "report/core/chart.js";
import { OTHER_COLOURS } from "report/core/colours.js";
import { percent } from "report/core/format.js";
import { noRounds } from "report/panels/rates.js";

const GAPS = [
  { key: "imbalance", name: "flow imbalance", colour: OTHER_COLOURS[1], dash: "2 2" },
  { key: "overload", name: "overload", colour: OTHER_COLOURS[3], dash: "6 2" },
  { key: "error", name: "rate error", colour: OTHER_COLOURS[6] },
];

export function convergence(panel, run, view) {
  panel.hidden = !run.allocates;
  if (panel.hidden) return;
  const lines = GAPS.map((gap) => {
    const points = run.rounds.kept.map((round) => ({ ms: round.ms, value: round[gap.key] }));
    // A timed event moves the target, so the gap is unknown from then until the next round.
    for (const { ms } of points.length ? run.faults : []) points.push({ ms, value: null });
    points.sort((a, b) => a.ms - b.ms || (b.value === null) - (a.value === null));
    return { ...gap, points, format: percent, steps: true };
  });
  const tolerance = run.settings.run?.tolerance;
  if (tolerance) {
    const name = `tolerance ${percent(tolerance)}`;
    lines.push({ name, points: [{ ms: 0, value: tolerance }], colour: "#00694d", guide: true, steps: true });
  }
  panel.querySelector(".note").textContent =
    run.settings.run?.optimum === false
      ? "No optimum was computed, so there is no rate error."
      : "To settle, all three must stay within the tolerance for 100 rounds.";
  timeChart(panel.querySelector(".chart"), run, view, {
    height: 180,
    describe: () => ({ title: "worst gap (%, log scale)", log: true, lines, empty: noRounds(run) }),
  });
}
