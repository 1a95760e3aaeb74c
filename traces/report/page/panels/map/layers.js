// The shapes on the map. Each direction of a link keeps to its own right-hand side.

import { arrowhead, cross, line, svg } from "report/core/dom.js";
import { counted, number } from "report/core/format.js";
import { grouped, largest, sum } from "report/core/lists.js";
import { damageAt } from "report/core/run.js";
import { labels } from "report/panels/map/labels.js";

/** The width of the largest rate, in pixels. */
export const WIDEST_FLOW = 7;
/** Thinner flows, and prices below this share of the highest, are not drawn. */
const [THINNEST_FLOW, LOWEST_PRICE] = [0.04, 0.02];

/** One scale for the whole run, so that flows can be seen to grow and shrink. */
export function scalesOf(run) {
  const optimal = largest(
    run.optima.flatMap((phase) => phase.rates),
    0,
  );
  const capacity = largest(run.links.map((link) => sum(link.mbps)));
  return {
    widestMbps: Math.min(capacity, optimal || largest(run.rounds.kept.at(-1)?.rates ?? [], 0) || capacity),
  };
}

/** The two ends of a line beside the link, `offset` pixels to its right. */
export function lane({ points }, { sender, receiver }, offset = 0.5) {
  const [[ax, ay], [bx, by]] = [points[sender], points[receiver]];
  const length = Math.hypot(bx - ax, by - ay) || 1;
  const [dx, dy] = [((ay - by) / length) * offset, ((bx - ax) / length) * offset];
  return [
    [ax + dx, ay + dy],
    [bx + dx, by + dy],
  ];
}

export const along = ([from, to], share) => from.map((at, axis) => at + (to[axis] - at) * share);

export function links(run, placed, damage) {
  return run.links.map((link, index) =>
    line(
      ...lane(placed, link),
      { class: damage.broken(index) ? "link broken" : "link" },
      svg("title", {}, link.name),
    ),
  );
}

/** The true length of each link that crosses a shortened stretch. */
export function longLinks(run, placed) {
  return run.links.map((link, index) => {
    const [from, to, ends] = [run.nodes[link.sender], run.nodes[link.receiver], lane(placed, link)];
    const metres = Math.hypot(to.x - from.x, to.y - from.y);
    const drawn = Math.hypot(ends[1][0] - ends[0][0], ends[1][1] - ends[0][1]);
    if (metres * placed.perMetre < 2 * drawn || metres < 1000) return null;
    if (run.linkBetween(link.receiver, link.sender) < index) return null;
    const [x, y] = along(ends, 0.5);
    return svg(
      "text",
      { x, y: y - 8, class: "label", "text-anchor": "middle" },
      `${number(metres / 1000, 3)} km`,
    );
  });
}

export function nodes(run, placed, damage, chosen) {
  const ends = new Set(run.services.flatMap((service) => [service.source, service.destination]));
  const dots = run.nodes.map(({ id, x, y, radios }, node) => {
    const [cx, cy] = placed.points[node];
    const style = damage.down.has(node) ? "node down" : ends.has(node) ? "node end" : "node";
    const title = `${id}${damage.down.has(node) ? " (down)" : ""}: ${counted(radios, "radio")}, at (${x}, ${y}) m`;
    return svg("circle", { cx, cy, r: placed.radius, class: style }, svg("title", {}, title));
  });
  return [dots, labels(run, placed, new Set([...damage.down, ...ends]), chosen)];
}

/** Each service's flow on a link, over all channels, as a band beside the others. */
export function flows(run, placed, state, { hidden, ms }, { widestMbps }) {
  const { broken } = damageAt(run, ms);
  const shown = state.flows.filter(([, , service]) => !hidden.has(service));
  return [...grouped(shown, ([link]) => link)].map(([index, onLink]) => {
    let offset = 0.5;
    return [...grouped(onLink, ([, , service]) => service)].map(([service, channels]) => {
      const mbps = sum(channels.map((flow) => flow[3]));
      const wanted = (WIDEST_FLOW * mbps) / widestMbps;
      if (!(wanted >= THINNEST_FLOW)) return null;
      const width = Math.min(Math.max(wanted, 0.5), 2 * WIDEST_FLOW);
      const [ends, { id, colour }] = [
        lane(placed, run.links[index], offset + width / 2),
        run.services[service],
      ];
      offset += width;
      const title = svg("title", {}, `${id} on ${run.links[index].name}: ${number(mbps)} Mb/s`);
      const head = width > 0.8 && arrowhead(ends[0], along(ends, 0.62), 6 + 1.3 * width, { fill: colour });
      return svg(
        "g",
        { class: broken(index) ? "flow broken" : "flow" },
        title,
        line(...ends, { stroke: colour, "stroke-width": width }),
        head,
      );
    });
  });
}

/** Each link's price, summed over its channels. */
export function linkPrices(state) {
  const byLink = grouped(state?.prices ?? [], ([link]) => link);
  return new Map([...byLink].map(([link, channels]) => [link, sum(channels.map((price) => price[2]))]));
}

export function prices(run, placed, byLink) {
  const highest = largest([...byLink.values()], 0);
  return [...byLink]
    .filter(([, price]) => price > LOWEST_PRICE * highest)
    .map(([index, price]) => {
      const title = svg("title", {}, `price of ${run.links[index].name}: ${number(price)}`);
      return line(
        ...lane(placed, run.links[index]),
        { class: "price", opacity: 0.04 + (0.26 * price) / highest },
        title,
      );
    });
}

const journeyLane = (placed, journey) => lane(placed, { sender: journey.peer, receiver: journey.node }, 3);

/** A ring round each node that is sending, and a dot for each frame on its way to a receiver. */
export function frames(run, placed, ms) {
  const { sends, journeys } = run.events.framesBetween(ms, ms);
  const circle = ([cx, cy], r, style, text) =>
    svg("circle", { cx, cy, r, class: style }, svg("title", {}, text));
  const flying = journeys
    .filter((journey) => journey.ms > ms)
    .map((journey) => {
      const at = along(journeyLane(placed, journey), (ms - journey.sentMs) / (journey.ms - journey.sentMs));
      return circle(at, placed.crowded ? 2 : 3, "in-flight", journey.text);
    });
  return [
    sends.map((send) => circle(placed.points[send.node], placed.radius + 3, "on-air", send.text)),
    flying,
  ];
}

/** How long a loss stays on the map. */
export const lossMemoryMs = (run) => Number((run.momentMs / 2).toPrecision(1));

/** A cross near the receiver for each recent loss, which fades with age. */
export function losses(run, placed, ms) {
  const memory = lossMemoryMs(run);
  const recent = run.events
    .framesBetween(ms - memory, ms)
    .journeys.filter((journey) => journey.lost && journey.ms <= ms);
  return recent.map((loss) => {
    const mark = cross(along(journeyLane(placed, loss), 0.72), {
      opacity: 1 - (0.8 * (ms - loss.ms)) / memory,
    });
    return svg("g", {}, svg("title", {}, loss.text), mark);
  });
}
