// What the row prices of a snapshot stand for, in the words of `fairmesh explain`.
//
// Under Lemma 1 a row belongs to one link and channel, but it limits the airtime of all the links that conflict
// with that one, which may well be idle itself. So its price is shared out among the busy links that fill it.

import { counted, number } from "report/core/format.js";
import { grouped, largest, sum } from "report/core/lists.js";
import { sharedNodes } from "report/core/world.js";

/** A price below this share of the highest is left out, and so is a link with less of a row's load. */
const [LOWEST_PRICE, LEAST_LOAD] = [0.02, 0.002];
const MOST_BOTTLENECKS = 100;

/**
 * Dearest first: {key, kind, price, what, note, node, shares}. `key` is the position in `run.prices`, and
 * `shares` has the part that each link takes of it. One that no shown service uses is left out.
 */
export function bottlenecksOf(run, world, state, view) {
  const rows = (state?.prices ?? []).filter(([key]) => run.prices[key].of !== "node");
  const top = largest(rows.map(([, price]) => price), 0);
  const arcs = busyArcs(run, world, state, view);
  const taken = new Set();
  return rows
    .filter(([, price]) => price > LOWEST_PRICE * top)
    .sort((a, b) => b[1] - a[1])
    .slice(0, MOST_BOTTLENECKS)
    .flatMap(([key, price]) => {
      const row = run.prices[key];
      const found = row.of === "link" ? ofLink(run, world, row, arcs, taken) : ofNode(run, world, row, view);
      return found ? [{ key, price, ...found }] : [];
    });
}

/** Each link and channel that carries flow, with its airtime and the part of that which is shown. */
function busyArcs(run, world, state, view) {
  return [...grouped(state?.flows ?? [], ([link, channel]) => `${link} ${channel}`).values()].flatMap((flows) => {
    const [[link, channel]] = flows;
    const mbps = world.mbps(link)[channel];
    const airtimeOf = (some) => sum(some.map((flow) => flow[3])) / mbps;
    const shown = flows.filter(([, , commodity]) => view.shows(run.commodities[commodity]));
    return mbps > 0 && !world.broken(link) ? [{ link, channel, airtime: airtimeOf(flows), shown: airtimeOf(shown) }] : [];
  });
}

/** How much of an arc's airtime counts in a row: all if they conflict, or else the chance of a shared radio. */
function weight(run, world, row, arc) {
  const [own, other] = [run.links[row.link], run.links[arc.link]];
  if (own.wired || other.wired) return Number(own === other);
  if (row.channel === arc.channel && world.interfere(own, other)) return 1;
  return 1 - sharedNodes(own, other).reduce((free, node) => free * (1 - 1 / run.nodes[node].radios), 1);
}

function ofLink(run, world, row, arcs, taken) {
  const weighed = arcs.map((arc) => ({ ...arc, weight: weight(run, world, row, arc) }));
  const load = sum(weighed.map((arc) => arc.weight * arc.airtime));
  const users = weighed.filter((arc) => arc.weight * arc.shown > LEAST_LOAD * load);
  if (!users.length || world.broken(row.link)) return null;
  const shareOf = (onLink) => sum(onLink.map((arc) => arc.weight * arc.shown)) / load;
  const shares = new Map([...grouped(users, (arc) => arc.link)].map(([link, onLink]) => [link, shareOf(onLink)]));
  const { wired, from, to, name } = run.links[row.link];
  if (wired) {
    return { kind: "cable", shares, what: `the ${rate(world.mbps(row.link)[0])} cable from ${from} to ${to}` };
  }
  const what = nameOfAir(run, users, row.channel, taken);
  return { kind: "air", shares, what, note: `${counted(shares.size, "busy link")} in the row of ${name}` };
}

/** Stretches of air overlap, so one is named for its busiest node and, if that name is taken, for another too. */
function nameOfAir(run, arcs, channel, taken) {
  const ends = arcs.flatMap(({ link, airtime }) => [run.links[link].from, run.links[link].to].map((id) => ({ id, airtime })));
  const [first, ...others] = [...grouped(ends, (end) => end.id)]
    .map(([id, own]) => [id, sum(own.map((end) => end.airtime))])
    .sort((a, b) => b[1] - a[1])
    .map(([id]) => id);
  const names = [first, ...others.map((other) => `${first} and ${other}`)].map(
    (around) => `the air around ${around} on channel ${channel}`,
  );
  const name = names.find((each) => !taken.has(each)) ?? names[0];
  taken.add(name);
  return name;
}

/** The trace does not say which links a clique has, so such rows stay with the node that owns them. */
function ofNode(run, world, { of, node, commodity }, view) {
  const [{ id, uplink_mbps: mbps }, users] = [run.nodes[node], run.commodities[commodity]];
  if (world.down.has(node) || (users && !view.shows(users))) return null;
  if (of === "rows") return { kind: "rows", node, what: `the air or the radios around ${id}` };
  return { kind: "uplink", node, what: `the ${rate(mbps)} uplink of ${id}${users?.inward === false ? " for uploads" : ""}` };
}

const rate = (mbps) => `${mbps < 1000 ? Number(mbps.toPrecision(4)) : number(mbps)} Mb/s`;
