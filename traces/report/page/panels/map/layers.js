// The shapes on the map. Each direction of a link keeps to its own right-hand side.

import { arrowhead, cross, line, svg } from "report/core/dom.js";
import { counted, number } from "report/core/format.js";
import { grouped, largest, latest, sum } from "report/core/lists.js";
import { labels } from "report/panels/map/labels.js";

/** The width of the largest rate, in pixels. */
export const WIDEST_FLOW = 7;
/** Thinner flows are not drawn. */
const THINNEST_FLOW = 0.04;
const UPLINK_LENGTH = 26;
/** With more ends of services than this, none is picked out. */
const MOST_ENDS = 24;

/** One scale for the whole run, so that flows can be seen to grow and shrink. */
export function scalesOf(run) {
  const ofAll = (rates) => largest(rates, 0);
  const rate = ofAll(run.optima.flatMap((phase) => phase.rates)) || ofAll(run.rounds.kept.at(-1)?.rates ?? []);
  const shared = ofAll((run.states.kept.at(-1)?.uplinks ?? []).map(([, , mbps]) => mbps));
  const changes = Object.values(run.linkChanges.of).flat();
  const capacity = largest([...run.links, ...changes].map((link) => sum(link.mbps)));
  return { widestMbps: Math.min(capacity, Math.max(rate, shared) || capacity) };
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

/** A gateway's uplink is a short line upwards. */
export function uplink({ points }, node) {
  const [x, y] = points[node];
  return [[x, y], [x, y - UPLINK_LENGTH]];
}

export const along = ([from, to], share) => from.map((at, axis) => at + (to[axis] - at) * share);

export function links(run, placed, world) {
  const between = run.links.map((link, index) => {
    if (!world.exists(index)) return null;
    const style = `link${link.wired ? " cable" : ""}${world.broken(index) ? " broken" : ""}`;
    return line(...lane(placed, link), { class: style }, svg("title", {}, `${link.name}${link.wired ? ", a cable" : ""}`));
  });
  const outward = run.gateways.map((node) =>
    line(...uplink(placed, node), { class: world.down.has(node) ? "link broken" : "link cable" }),
  );
  return [between, outward];
}

/** A dotted line from each node that is on its way to the point where it will stop. */
export function courses(placed, world) {
  return world.legs.map((leg, node) => leg && line(placed.points[node], placed.pixelOf(leg.to), { class: "course" }));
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

/** The ends of the services that are shown. */
export function endsOf(run, { hidden }) {
  const shown = run.services.filter(({ index }) => !hidden.has(index));
  const ends = new Set(shown.flatMap((service) => [service.source, service.destination]));
  ends.delete(undefined);
  return ends.size > MOST_ENDS ? new Set() : ends;
}

/** A home has the colour of its service, and its rate under its name. `prices`, if given, come under that. */
export function nodes(run, placed, world, view, prices) {
  const ends = endsOf(run, view);
  const shown = run.services.filter(({ index, home }) => home !== undefined && !view.hidden.has(index));
  const atHome = grouped(shown, (service) => service.home);
  const dots = run.nodes.map(({ id, radios, uplink_mbps: uplinkMbps }, node) => {
    const [[cx, cy], r, down] = [placed.points[node], placed.radius, world.down.has(node)];
    const style = `node${down ? " down" : ends.has(node) ? " end" : ""}${world.legs[node] ? " mobile" : ""}`;
    const gateway = uplinkMbps ? `, a gateway with an uplink of ${number(uplinkMbps, 3)} Mb/s` : "";
    const where = world.positions[node].map((metres) => Number(metres.toFixed(1))).join(", ");
    const title = `${id}${down ? " (down)" : ""}: ${counted(radios, "radio")}, at (${where}) m${gateway}`;
    const box = { x: cx - r - 3, y: cy - r - 3, width: 2 * r + 6, height: 2 * r + 6, class: "gateway" };
    const color = atHome.get(node)?.[0].colour;
    return [gateway !== "" && svg("rect", box), svg("circle", { cx, cy, r, color, class: style }, svg("title", {}, title))];
  });
  const rates = latest(run.rounds.kept, view.ms)?.rates ?? [];
  const rateOf = ({ index, source }) => rates[index] != null && `${source === undefined ? "↓" : "↑"}${number(rates[index], 3)} Mb/s`;
  const dust = 1e-3 * largest([...(prices?.values() ?? [])].map(Math.abs));
  const priceText = (price) => number(Math.abs(price) < dust ? 0 : price, 2).replace("-", "−");
  const details = (node) =>
    [...(atHome.get(node) ?? []).slice(0, 2).map(rateOf), prices?.has(node) && `price ${priceText(prices.get(node))}`].filter(Boolean);
  return [dots, labels(run, placed, world, new Set([...world.down, ...run.gateways, ...ends]), view.nodes, details)];
}

/** Each commodity's flow on a link, over all channels, as a band beside the others; and on each uplink. */
export function flows(run, placed, { broken, down, exists }, state, view, { widestMbps }) {
  const widthOf = (mbps) => {
    const wanted = (WIDEST_FLOW * mbps) / widestMbps;
    return wanted >= THINNEST_FLOW ? Math.min(Math.max(wanted, 0.8), 2 * WIDEST_FLOW) : 0;
  };
  const band = (ends, { id, colour }, where, mbps, pale) => {
    const [width, title] = [widthOf(mbps), svg("title", {}, `${id} on ${where}: ${number(mbps)} Mb/s`)];
    const head = width > 0.8 && arrowhead(ends[0], along(ends, 0.62), 6 + 1.3 * width, { fill: colour });
    const shaft = line(...ends, { stroke: colour, "stroke-width": width });
    return width > 0 && svg("g", { class: pale ? "flow broken" : "flow" }, title, shaft, head);
  };
  const shown = state.flows.filter(([, , commodity]) => view.shows(run.commodities[commodity]));
  const onLinks = [...grouped(shown, ([link]) => link)].map(([index, onLink]) => {
    const link = run.links[index];
    let offset = link.wired ? 2 : 0.5;
    return [...grouped(onLink, ([, , commodity]) => commodity)].map(([commodity, channels]) => {
      const mbps = sum(channels.map((flow) => flow[3]));
      offset += widthOf(mbps);
      return band(lane(placed, link, offset - widthOf(mbps) / 2), run.commodities[commodity], link.name, mbps, broken(index) || !exists(index));
    });
  });
  const onUplinks = state.uplinks.map(([node, index, mbps]) => {
    const commodity = run.commodities[index];
    const [sender, receiver] = commodity.inward ? [1, 0] : [0, 1];
    const ends = lane({ points: uplink(placed, node) }, { sender, receiver }, 1.5 + widthOf(mbps) / 2);
    return view.shows(commodity) && band(ends, commodity, `the uplink of ${run.nodes[node].id}`, mbps, down.has(node));
  });
  return [onLinks, onUplinks];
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
