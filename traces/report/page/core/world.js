// The true network at one time: where the nodes are, which links exist and how fast, and what is down.

import { clamp, latest } from "report/core/lists.js";

export function worldAt(run, ms) {
  const { down, crashedMs, cut, capacities } = damageAt(run, ms);
  const legs = run.nodes.map((_, node) => latest(run.moves.of[node] ?? [], ms));
  const positions = run.nodes.map(({ x, y }, node) => (legs[node] ? alongLeg(legs[node], ms) : [x, y]));

  /** One rate a channel, or none if the link does not exist at this time. */
  const mbps = (link) =>
    latest(run.linkChanges.of[link] ?? [], ms)?.mbps ?? capacities.get(link) ?? run.links[link].mbps;
  const exists = (link) => link !== undefined && mbps(link).length > 0;
  const broken = (link) => cut.has(link) || down.has(run.links[link].sender) || down.has(run.links[link].receiver);

  /** Whether a node is within interference range of a sender. */
  function reaches(sender, node) {
    if (!legs[sender] && !legs[node]) return run.reach[sender].has(node);
    const [[ax, ay], [bx, by]] = [positions[sender], positions[node]];
    return Math.hypot(bx - ax, by - ay) <= run.settings.network.interference_m || exists(run.linkBetween(sender, node));
  }

  /** Whether two radio links conflict when they use one channel. */
  const interfere = (one, other) => reaches(one.sender, other.receiver) || reaches(other.sender, one.receiver);

  return { down, crashedMs, legs, positions, mbps, exists, broken, interfere };
}

/** The nodes at which two links meet, and so compete for radios. */
export const sharedNodes = (one, other) =>
  [one.sender, one.receiver].filter((end) => end === other.sender || end === other.receiver);

/** A leg without a speed is a jump. */
function alongLeg({ ms: startMs, from, to, speed }, ms) {
  const metres = Math.hypot(to[0] - from[0], to[1] - from[1]);
  const done = speed && metres ? clamp((speed * (ms - startMs)) / 1000 / metres, 0, 1) : 1;
  return from.map((at, axis) => at + (to[axis] - at) * done);
}

/** What the scenario's timed events have done by `ms`. */
function damageAt(run, ms) {
  const [down, crashedMs, cut, capacities] = [new Set(), new Map(), new Set(), new Map()];
  for (const fault of run.faults) {
    if (fault.ms > ms) break;
    const [node, from, to] = [fault.node, fault.from, fault.to].map((id) => run.nodeIndex.get(id));
    const links = [run.linkBetween(from, to), run.linkBetween(to, from)];
    if (fault.kind === "crash") {
      down.add(node);
      crashedMs.set(node, fault.ms);
    }
    if (fault.kind === "recover") down.delete(node);
    if (fault.kind === "cut") links.forEach((link) => cut.add(link));
    if (fault.kind === "mend") links.forEach((link) => cut.delete(link));
    if (fault.kind === "capacity" && links[0] !== undefined) {
      const { mbps } = fault;
      capacities.set(links[0], Array.isArray(mbps) ? mbps : run.links[links[0]].mbps.map(() => mbps));
    }
  }
  return { down, crashedMs, cut, capacities };
}
