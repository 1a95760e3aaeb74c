// Prices on the map: a yellow glow on what is full, with a list of the same, and a disc for each node's price.

import { html, line, plainButton, svg } from "report/core/dom.js";
import { number } from "report/core/format.js";
import { grouped, largest, sum } from "report/core/lists.js";
import { lane, uplink } from "report/panels/map/layers.js";

/** In pixels. */
const [THINNEST_GLOW, WIDEST_GLOW, WIDEST_RING] = [6, 22, 13];

/** A band or a dot for each of {ends, amount, title}, the wider and stronger the larger its amount. */
export function glows(list, style, bandScale = 1) {
  const top = largest(list.map((glow) => glow.amount));
  return list.map(({ ends, amount, title }) => {
    const share = amount / top;
    const isDot = ends[0] === ends[1];
    const width = (isDot ? 2 : bandScale) * (THINNEST_GLOW + (WIDEST_GLOW - THINNEST_GLOW) * share);
    return line(...ends, { class: style, "stroke-width": width, opacity: 0.35 + 0.45 * share }, svg("title", {}, title));
  });
}

/** A link glows with its part of the prices of all the rows that it fills. */
export function bottleneckLayer(run, placed, bottlenecks) {
  const parts = bottlenecks.flatMap(({ price, shares }) => [...(shares ?? [])].map(([link, share]) => [link, price * share]));
  const onLinks = [...grouped(parts, ([link]) => link)].map(([index, own]) => {
    const [link, amount] = [run.links[index], sum(own.map(([, part]) => part))];
    const title = `price of the ${link.wired ? "cable" : "air taken by"} ${link.name}: ${number(amount, 3)}`;
    return { ends: lane(placed, link), amount, title };
  });
  const atNodes = bottlenecks
    .filter(({ shares }) => !shares)
    .map(({ kind, node, price, what }) => ({
      ends: kind === "uplink" ? uplink(placed, node) : [placed.points[node], placed.points[node]],
      amount: price,
      title: `price of ${what}: ${number(price, 3)}`,
    }));
  return glows([...onLinks, ...atNodes], "price");
}

export function bottleneckList(bottlenecks, view) {
  const items = bottlenecks.map(({ key, kind, price, what, note }) => {
    const chosen = key === view.bottleneck;
    const button = plainButton(what, () => view.set({ bottleneck: chosen ? null : key, link: null }));
    button.setAttribute("aria-pressed", chosen);
    return html("li", { class: kind }, html("b", {}, number(price, 3)), html("span", {}, button, note && html("small", {}, ` ${note}`)));
  });
  const heading = items.length ? "Bottlenecks by price. Choose one to see it alone." : "No bottleneck has a price at this time.";
  return [html("h3", {}, heading), html("ol", {}, items)];
}

/** A ring's area is in proportion to the size of the price. */
export function nodeLayer(run, { points, radius }, prices, { id, colour }) {
  const [top, widest] = [largest([...prices.values()].map(Math.abs), 0), radius + Math.min(WIDEST_RING, 2.2 * radius)];
  return [...prices].filter(([, price]) => price !== 0).map(([node, price]) => {
    const [cx, cy] = points[node];
    const r = Math.sqrt(radius ** 2 + ((widest ** 2 - radius ** 2) * Math.abs(price)) / (top || 1));
    const title = svg("title", {}, `price of ${id} at ${run.nodes[node].id}: ${number(price)}`);
    return svg("circle", { cx, cy, r, color: colour, class: price < 0 ? "node-price negative" : "node-price" }, title);
  });
}
