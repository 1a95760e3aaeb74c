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
      link: () => (link.wired ? `cable ${link.name}` : `row of ${link.name} ch ${key.channel}`),
      uplink: () => `uplink of ${node}${key.commodity === network.services.length + 1 ? " for uploads" : ""}`,
      rows: () => `rows of ${node}`,
      node: () => (key.name === FLOOR_PRICE ? `floor at ${node}` : node),
    };
    return { ...key, label: names[key.of]() };
  });
}

/** Whether a node price is on show. That of a home goes with the home's service when it is unticked. */
export function showsPrice(run, view, { node, commodity }) {
  const atHome = run.commodities[commodity].members.filter((service) => service.home === node);
  return view.shows(atHome.length ? { members: atHome } : run.commodities[commodity]);
}

/** The price of the view's commodity at each node that is up and on show. A commodity that is off has none. */
export function nodePrices(run, world, state, view) {
  const { commodity } = view;
  const wanted = (price) => price.of === "node" && price.commodity === commodity && price.name !== FLOOR_PRICE;
  const atNodes = grouped(state.prices.filter(([key]) => wanted(run.prices[key])), ([key]) => run.prices[key].node);
  const shown = (node) => !world.down.has(node) && showsPrice(run, view, { node, commodity });
  const nodes = atNodes.size ? [...run.nodes.keys()].filter(shown) : [];
  return new Map(nodes.map((node) => [node, sum((atNodes.get(node) ?? []).map(([, value]) => value))]));
}

/** The commodities that are shown, and that have a node price at some time. */
export function pricedCommodities(run, view) {
  const priced = new Set(run.prices.filter((price) => price.of === "node").map((price) => price.commodity));
  return run.commodities.filter((commodity) => priced.has(commodity.index) && view.shows(commodity));
}
