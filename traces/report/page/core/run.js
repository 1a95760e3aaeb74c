// The run that traces/report/digest.py packed into the page. Nodes, links and services go by position.

import { EventLog } from "report/core/log.js";
import { colour, DISTINCT_COLOURS, GREY, number } from "report/core/format.js";
import { sum } from "report/core/lists.js";

export async function loadRun(base64) {
  const letters = atob(base64);
  const packed = new Uint8Array(letters.length);
  for (let i = 0; i < packed.length; i++) packed[i] = letters.charCodeAt(i);
  const unpacked = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  return prepared(await new Response(unpacked).json());
}

function prepared(data) {
  const { network, result } = data;
  const nodeIndex = new Map(network.nodes.map((node, i) => [node.id, i]));
  const ends = (each) => [nodeIndex.get(each.from), nodeIndex.get(each.to)];
  const links = network.links.map((link) => {
    const [sender, receiver] = ends(link);
    return { ...link, sender, receiver, name: `${link.from} → ${link.to}` };
  });
  const services = network.services.map((service, index) => {
    const [source, destination] = ends(service);
    return { ...service, index, source, destination, colour: colour(index) };
  });
  const linkIndex = new Map(links.map((link, i) => [`${link.sender} ${link.receiver}`, i]));
  const faults = happened(data).map((event) => ({ ...event, ms: event.at_ms, text: faultText(event) }));
  const settled = result?.settled ? [{ ms: result.settled_ms, text: "settled", kind: "settled" }] : [];
  const run = {
    ...data,
    ...lengths(data),
    nodes: network.nodes,
    settings: network.settings,
    nodeIndex,
    links,
    services,
    faults,
    /** What is marked on every time axis. */
    marks: [...faults, ...settled].sort((a, b) => a.ms - b.ms),
    events: new EventLog(data.events, data.lastMs),
    filtered: Object.keys(data.manifest.filter).length > 0,
    linkBetween: (sender, receiver) => linkIndex.get(`${sender} ${receiver}`),
  };
  run.messageColours = messageColours(data.overhead);
  const last = run.rounds.kept.at(-1);
  /** How long a round takes on average, or a stand-in where there was none. */
  run.roundMs = last?.ms ? last.ms / Math.max(1, last.round) : Math.min(10, run.endMs / 100);
  run.momentMs = moment(run);
  return run;
}

/** A time that is long enough for a node to send twice or more, and short enough to tell frames apart. */
function moment({ overhead: { totals, measures }, nodes, controlEndMs, roundMs, events }) {
  const frames = sum(totals.at(-1).kinds.map((tally) => tally[measures.indexOf("frames")]));
  const betweenFrames = Math.min(frames ? (controlEndMs * nodes.length) / frames : Infinity, 2 * roundMs);
  const flight = events.meanFlightMs;
  return Math.max(Math.min(16 * flight, 8 * betweenFrames), 2 * betweenFrames, 3 * flight, 0.01);
}

/** The commonest kinds of message have a colour each, and the rest are grey. */
function messageColours({ kinds, measures, totals }) {
  const frames = (kind) => totals.at(-1).kinds[kind][measures.indexOf("frames")];
  const ranked = [...kinds.keys()].sort((a, b) => frames(b) - frames(a));
  return new Map(ranked.map((kind, rank) => [kinds[kind], rank < DISTINCT_COLOURS ? colour(rank) : GREY]));
}

function lengths({ result, lastMs, schedules }) {
  const agreedMs = (result?.duration_ms ?? lastMs) + (result?.agreement?.duration_ms ?? 0);
  const controlEndMs = Math.max(agreedMs, schedules.kept.at(-1)?.ms ?? 0);
  const series = result?.delivered_series;
  const steps = Object.values(series?.delivered_mbps ?? {})[0]?.length ?? 0;
  return { controlEndMs, endMs: Math.max(lastMs, controlEndMs, steps * (series?.step_ms ?? 0)) || 1 };
}

/** The timed events that took place. A run may end before some of them. */
function happened({ result, network, lastMs }) {
  if (result?.phases) return result.phases.flatMap((phase) => phase.events);
  return network.events.filter((event) => event.at_ms <= lastMs).sort((a, b) => a.at_ms - b.at_ms);
}

export function faultText(event) {
  const subject = event.node ?? event.service ?? `${event.from}${event.mbps == null ? "–" : "→"}${event.to}`;
  const mbps = event.demand_mbps ?? event.mbps;
  const value =
    mbps == null
      ? ""
      : ` ${[mbps]
          .flat()
          .map((each) => number(each, 3))
          .join("/")} Mb/s`;
  return `${event.kind} ${subject}${value}`;
}

/** What the timed events have done by `ms`: the nodes that are down, the links cut, each link's rates. */
export function damageAt(run, ms) {
  const [down, cut, changed] = [new Set(), new Set(), new Map()];
  for (const fault of run.faults.filter((each) => each.ms <= ms)) {
    const [node, from, to] = [fault.node, fault.from, fault.to].map((id) => run.nodeIndex.get(id));
    const links = [run.linkBetween(from, to), run.linkBetween(to, from)];
    if (fault.kind === "crash") down.add(node);
    if (fault.kind === "recover") down.delete(node);
    if (fault.kind === "cut") links.forEach((link) => cut.add(link));
    if (fault.kind === "mend") links.forEach((link) => cut.delete(link));
    if (fault.kind === "capacity") changed.set(links[0], fault.mbps);
  }
  const mbps = (link) =>
    run.links[link].mbps.map((listed, channel) => {
      const now = changed.get(link) ?? listed;
      return Array.isArray(now) ? now[channel] : now;
    });
  const broken = (link) =>
    cut.has(link) || down.has(run.links[link].sender) || down.has(run.links[link].receiver);
  return { down, broken, mbps };
}
