// Each service's rate, against its floor and the optimum.

import { MOST_READOUTS, timeChart } from "report/core/chart.js";
import { mbps } from "report/core/format.js";
import { latest, sum } from "report/core/lists.js";

const TITLES = { mbps: "rate (Mb/s)", rates: "rate / optimum", floors: "rate / floor" };
const DASHES = { rates: "7 4", floors: "1.5 3" };

export function rates(panel, run, view) {
  const unit = panel.querySelector("select");
  const redraw = timeChart(panel.querySelector(".chart"), run, view, {
    height: 200,
    fields: ["hidden"],
    describe() {
      const shown = run.services.filter((service) => !view.hidden.has(service.index));
      const lines = unit.value === "mbps" ? absolute(run, shown) : relative(run, shown, unit.value);
      const thin = shown.length > MOST_READOUTS;
      panel.querySelector(".guides").hidden = thin;
      return {
        title: TITLES[unit.value],
        cutsPeaks: true,
        lines: lines.map((each) => ({ ...each, thin })),
        empty: shown.length ? noRounds(run) : "No service is ticked.",
      };
    },
  });
  unit.addEventListener("change", redraw);
}

export const noRounds = (run) =>
  run.filtered ? "The trace's filter kept no round." : "No round was completed.";

/** A guide for the optimal `rates`, or the `floors`, of some services together. */
export function targetLine(run, services, target) {
  const points = run.optima.map((optimum) => {
    const known = services.map(({ index }) => optimum[target][index]).filter((value) => value != null);
    return { ms: optimum.ms, value: known.length ? sum(known) : null };
  });
  return { points, colour: services[0].colour, dash: DASHES[target], guide: true, steps: true };
}

function absolute(run, services) {
  return [
    ...(services.length > MOST_READOUTS ? [] : services).flatMap((service) => [targetLine(run, [service], "floors"), targetLine(run, [service], "rates")]),
    ...services.map((service) => ({ ...rateLine(run, service, () => 1), format: mbps })),
  ];
}

function relative(run, services, target) {
  const one = {
    points: [{ ms: 0, value: 1 }],
    colour: "black",
    dash: DASHES[target],
    guide: true,
    steps: true,
  };
  const divisor = (service) => (ms) => latest(run.optima, ms)?.[target][service.index];
  return [one, ...services.map((service) => rateLine(run, service, divisor(service)))];
}

function rateLine(run, { id, index, colour }, divisorAt) {
  const points = run.rounds.kept.map(({ ms, rates }) => {
    const divisor = divisorAt(ms);
    return { ms, value: divisor && rates[index] != null ? rates[index] / divisor : null };
  });
  return { name: id, colour, points, steps: true };
}
