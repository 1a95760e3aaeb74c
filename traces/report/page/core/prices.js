// The prices in a snapshot. Each is [position in `run.prices`, value], and one that is left out is zero.
//
// A node price belongs to a node and a commodity. A row price is that of a scheduling constraint: a link's on
// one channel, a gateway's uplink's, or the sum of those that a node owns (cliques and radios).

import { grouped, sum } from "report/core/lists.js";

/** The paper's price of a floor. It belongs to a source too, but steers no flow. */
const FLOOR_PRICE = "lambda3";

export function describedPrices({ priceKeys, network }, links) {
  return priceKeys.map((key) => {
    const [link, node] = [links[key.link], network.nodes[key.node]?.id];
    const names = {
      link: () => (link.wired ? `cable ${link.name}` : `${link.name} ch ${key.channel}`),
      uplink: () => `uplink of ${node}`,
      rows: () => `rows of ${node}`,
      node: () => (key.name === FLOOR_PRICE ? `floor at ${node}` : node),
    };
    return { ...key, label: names[key.of]() };
  });
}

/** The prices that pass `wanted`, summed by their link or node. */
function summed(run, state, wanted, by) {
  const kept = (state?.prices ?? []).filter(([key]) => wanted(run.prices[key]));
  const groups = [...grouped(kept, ([key]) => run.prices[key][by])];
  return new Map(groups.map(([place, prices]) => [place, sum(prices.map(([, value]) => value))]));
}

export const rowPrices = (run, state) => ({
  links: summed(run, state, (price) => price.of === "link", "link"),
  uplinks: summed(run, state, (price) => price.of === "uplink", "node"),
  nodes: summed(run, state, (price) => price.of === "rows", "node"),
});

export const nodePrices = (run, state, commodity) =>
  summed(run, state, (price) => price.commodity === commodity && price.name !== FLOOR_PRICE, "node");

/** The commodities that have a node price at some time. */
export function pricedCommodities(run) {
  const priced = new Set(run.prices.map((price) => price.commodity));
  return run.commodities.filter(({ index }) => priced.has(index));
}
