// The run that traces/report/digest.py packed into the page. Nodes, links and services go by position.

import { messageColours, serviceColour } from "report/core/colours.js";
import { sum } from "report/core/lists.js";
import { EventLog } from "report/core/log.js";
import { describedPrices } from "report/core/prices.js";

export async function loadRun(base64) {
  const letters = atob(base64);
  const packed = new Uint8Array(letters.length);
  for (let i = 0; i < packed.length; i++) packed[i] = letters.charCodeAt(i);
  const unpacked = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  return prepared(await new Response(unpacked).json());
}

function prepared(data) {
  const { network } = data;
  const nodeIndex = new Map(network.nodes.map((node, i) => [node.id, i]));
  const ends = (each) => [nodeIndex.get(each.from), nodeIndex.get(each.to)];
  const appearing = data.newLinks.map(([from, to]) => ({ from, to, mbps: [] }));
  const links = [...network.links, ...appearing].map((link) => {
    const [sender, receiver] = ends(link);
    return { ...link, sender, receiver, name: `${link.from} → ${link.to}` };
  });
  const linkIndex = new Map(links.map((link, i) => [`${link.sender} ${link.receiver}`, i]));
  const run = {
    ...data,
    ...lengths(data),
    nodes: network.nodes,
    settings: network.settings,
    nodeIndex,
    links,
    ...traffic(data, ends),
    gateways: network.nodes.flatMap((node, i) => (node.uplink_mbps ? [i] : [])),
    prices: describedPrices(data, links),
    reach: network.reach.map((nodes) => new Set(nodes)),
    faults: data.faults.map((event) => ({ ...event, ms: event.at_ms })),
    optima: data.optima.kept,
    optimaStride: data.optima.stride,
    events: new EventLog(data.events, data.lastMs),
    filtered: Object.keys(data.manifest.filter).length > 0,
    /** Under plain Wi-Fi, a rate is only what a source offers, and there is nothing to settle or schedule. */
    allocates: network.settings.protocol?.name !== "wifi",
    linkBetween: (sender, receiver) => linkIndex.get(`${sender} ${receiver}`),
  };
  run.messageColours = messageColours(data.overhead);
  const last = run.rounds.kept.at(-1);
  /** How long a round takes on average, or a stand-in where there was none. */
  run.roundMs = last?.ms ? last.ms / Math.max(1, last.round) : Math.min(10, run.endMs / 100);
  run.momentMs = moment(run);
  return run;
}

/**
 * Flows and node prices belong to commodities: a service by itself, or all downloads or all uploads together.
 * The list has a place for each service, then those two. An end at the internet is undefined, and
 * the other end is then the service's `home`.
 */
function traffic({ network, commodityIds }, ends) {
  const count = network.services.length;
  const services = network.services.map((service, index) => {
    const [source, destination] = ends(service);
    const commodity = source === undefined ? count : destination === undefined ? count + 1 : index;
    const home = commodity < count ? undefined : (source ?? destination);
    return { ...service, index, source, destination, commodity, home };
  });
  // Downloads and uploads come first, as the map draws their flows and not those of single homes.
  const shared = services.map((service) => service.commodity).filter((commodity) => commodity >= count);
  const coloured = [...new Set([...shared.sort((a, b) => a - b), ...commodityIds.keys()])];
  const commodities = commodityIds.map((id, index) => ({
    id,
    index,
    colour: serviceColour(coloured.indexOf(index)),
    members: services.filter((service) => service.index === index || service.commodity === index),
    inward: index === count,
  }));
  for (const service of services) service.colour = commodities[service.index].colour;
  return { services, commodities };
}

/** A time that is long enough for a node to send twice or more, and short enough to tell frames apart. */
function moment({ overhead: { totals, measures }, nodes, controlEndMs, roundMs, events }) {
  const frames = sum(totals.at(-1).kinds.map((tally) => tally[measures.indexOf("frames")]));
  const betweenFrames = Math.min(frames ? (controlEndMs * nodes.length) / frames : Infinity, 2 * roundMs);
  const flight = events.meanFlightMs;
  return Math.max(Math.min(16 * flight, 8 * betweenFrames), 2 * betweenFrames, 3 * flight, 0.01);
}

function lengths({ result, lastMs, schedules }) {
  const agreedMs = (result?.duration_ms ?? lastMs) + (result?.agreement?.duration_ms ?? 0);
  const controlEndMs = Math.max(agreedMs, schedules.kept.at(-1)?.ms ?? 0);
  const series = result?.delivered_series;
  const steps = Object.values(series?.delivered_mbps ?? {})[0]?.length ?? 0;
  return { controlEndMs, endMs: Math.max(lastMs, controlEndMs, steps * (series?.step_ms ?? 0)) || 1 };
}
