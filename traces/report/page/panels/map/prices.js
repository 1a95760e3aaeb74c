// Prices on the map: a yellow glow where a row has one, and a disc for each node's price.

import { line, svg } from "report/core/dom.js";
import { number } from "report/core/format.js";
import { largest } from "report/core/lists.js";
import { lane, uplink } from "report/panels/map/layers.js";

/** Row prices below this share of the highest are not drawn. */
const LOWEST_PRICE = 0.02;
/** In pixels. */
const [WIDEST_GLOW, WIDEST_RING] = [22, 13];

export const highest = (...maps) => largest(maps.flatMap((prices) => [...prices.values()].map(Math.abs)), 0);

export function rowLayer(run, placed, { links, uplinks, nodes }) {
  const top = highest(links, uplinks, nodes);
  const glows = (prices, endsOf, nameOf, scale = 1) =>
    [...prices]
      .filter(([, price]) => price > LOWEST_PRICE * top)
      .map(([place, price]) => {
        const share = Math.sqrt(price / top);
        const style = { class: "price", "stroke-width": scale * (6 + (WIDEST_GLOW - 6) * share), opacity: 0.2 + 0.5 * share };
        return line(...endsOf(place), style, svg("title", {}, `price of ${nameOf(place)}: ${number(price)}`));
      });
  const id = (node) => run.nodes[node].id;
  return [
    glows(links, (link) => lane(placed, run.links[link]), (link) => run.links[link].name),
    glows(uplinks, (node) => uplink(placed, node), (node) => `the uplink of ${id(node)}`),
    glows(nodes, (node) => [placed.points[node], placed.points[node]], (node) => `the rows of ${id(node)}`, 2),
  ];
}

/** A ring's area is in proportion to the size of the price. */
export function nodeLayer(run, { points, radius }, prices, { id, colour }) {
  const [top, widest] = [highest(prices), radius + Math.min(WIDEST_RING, 2.2 * radius)];
  return [...prices].map(([node, price]) => {
    const [cx, cy] = points[node];
    const r = Math.sqrt(radius ** 2 + ((widest ** 2 - radius ** 2) * Math.abs(price)) / (top || 1));
    const title = svg("title", {}, `price of ${id} at ${run.nodes[node].id}: ${number(price)}`);
    return svg("circle", { cx, cy, r, color: colour, class: price < 0 ? "node-price negative" : "node-price" }, title);
  });
}
