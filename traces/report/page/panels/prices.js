// Prices against time: those of the scheduling rows, or each node's for one commodity.

import { timeChart } from "report/core/chart.js";
import { GREY, OTHER_COLOURS } from "report/core/colours.js";
import { chosenIn, fill, html } from "report/core/dom.js";
import { clipped, count } from "report/core/format.js";
import { sum } from "report/core/lists.js";
import { pricedCommodities, showsPrice } from "report/core/prices.js";

const [NAMED, DRAWN] = [6, 60];

export function prices(panel, run, view) {
  panel.hidden = !run.prices.length;
  if (panel.hidden) return;
  const [select, note] = [panel.querySelector("select"), panel.querySelector(".note")];
  const series = allSeries(run);
  view.on(["hidden"], () => {
    const [atNodes, priced] = [select.value !== "", pricedCommodities(run, view)];
    fill(
      select,
      html("option", { value: "" }, "of the rows"),
      priced.map(({ id, index }) => html("option", { value: index }, `at the nodes, for ${clipped(id, 24)}`)),
    );
    select.selectedIndex = atNodes && priced.length ? 1 : 0;
  });
  select.addEventListener("change", () => view.set({ commodity: chosenIn(select) ?? view.commodity }));

  function describe() {
    if (select.value !== "" && view.commodity !== null) select.value = view.commodity;
    const commodity = chosenIn(select) ?? undefined;
    const wanted = (price) => (price.of === "node" ? price.commodity === commodity : commodity === undefined);
    const all = series.filter((price) => wanted(price) && (price.commodity === undefined || showsPrice(run, view, price)));
    const onLink = all.filter((price) => price.link === view.link);
    const named = onLink.length ? onLink : all.slice(0, NAMED);
    const others = all.filter((price) => !named.includes(price)).slice(0, DRAWN - named.length);
    note.textContent = caption(commodity, onLink.length > 0, others.length, all.length - named.length);
    const line = ({ values }, style) => ({ points: points(run, values), steps: true, ...style });
    return {
      title: commodity === undefined ? "row price" : "node price",
      cutsPeaks: commodity === undefined,
      lines: [
        ...others.map((price) => line(price, { colour: GREY, thin: true })),
        ...named.map((price, i) => line(price, { colour: OTHER_COLOURS[i], name: price.label })),
      ],
      empty: "No row has a price.",
    };
  }
  timeChart(panel.querySelector(".chart"), run, view, { height: 190, fields: ["commodity", "link", "hidden"], describe });
}

/** Each price with its values by snapshot, the dearest over the whole run first. */
function allSeries(run) {
  const series = run.prices.map((price) => ({ ...price, values: new Map() }));
  for (const state of run.states.kept) for (const [key, value] of state.prices) series[key].values.set(state, value);
  for (const price of series) price.total = sum([...price.values.values()].map(Math.abs));
  return series.sort((a, b) => b.total - a.total);
}

const points = (run, values) =>
  run.states.kept.map((state) => ({ ms: state.ms, value: values.has(state) ? values.get(state) : 0 }));

function caption(commodity, chosen, drawn, others) {
  const meaning =
    commodity === undefined ? "A row limits some air, a cable or an uplink." : "Data flows from higher prices to lower.";
  const rest = drawn < others ? `${count(drawn)} of ${count(others)}` : count(others);
  return others ? `${meaning} Grey: ${rest} ${chosen ? "on other links" : "smaller"}.` : meaning;
}
