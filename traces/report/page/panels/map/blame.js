// Who held the rounds up: the figures of `fairmesh trace DIR blame`, on the map and as two lists.

import { html } from "report/core/dom.js";
import { count, counted, number, percent } from "report/core/format.js";
import { grouped, own, sum } from "report/core/lists.js";
import { lane } from "report/panels/map/layers.js";
import { glows } from "report/panels/map/prices.js";

const MOST_LISTED = 50;
/** A cause with less than this share of a link's or node's time is not named. */
const LEAST_CAUSE = 0.01;

const time = (ms) => `${number(ms, 3)} ms`;
const linkName = ({ from, to }) => `${from} → ${to}`;

/** A node's time includes that of its links, so its dot has only what passed at the node itself. */
export function blameLayer(run, placed) {
  const { links, nodes } = run.blame;
  const sent = grouped(links, (link) => link.from);
  const onLinks = links.map((link) => {
    const [sender, receiver] = [link.from, link.to].map((id) => run.nodeIndex.get(id));
    const title = `rounds waited ${time(link.ms)} for ${linkName(link)}`;
    return { ends: lane(placed, { sender, receiver }, 5), amount: link.ms, title };
  });
  const atNodes = nodes.map(({ node, ms }) => {
    const at = placed.points[run.nodeIndex.get(node)];
    const amount = ms - sum((sent.get(node) ?? []).map((link) => link.ms));
    return { ends: [at, at], amount, title: `rounds waited ${time(amount)} at ${node}, before it sent` };
  });
  return glows([...onLinks, ...atNodes].filter(({ amount }) => amount > 1e-6), "waited", 0.4);
}

export function blameList(run) {
  const { links, nodes, rounds, total_ms: totalMs, unexplained_ms: unexplainedMs } = run.blame;
  const item = (name, each) =>
    html("li", {}, html("b", {}, time(each.ms)), html("span", {}, name, html("small", {}, ` ${causes(run, each)}`)));
  const rest = unexplainedMs > LEAST_CAUSE * totalMs ? ` The trace has no cause for ${percent(unexplainedMs / totalMs)} of it.` : "";
  return [
    html("h3", {}, `Links that held up ${counted(rounds, "round")} of ${count(totalMs)} ms in all.${rest}`),
    html("ol", { class: "by-link" }, links.slice(0, MOST_LISTED).map((link) => item(linkName(link), link))),
    html("h3", {}, "Nodes, each with the links on which it sends"),
    html("ol", { class: "by-node" }, nodes.slice(0, MOST_LISTED).map((node) => item(node.node, node))),
  ];
}

function causes(run, { ms, by_cause: byCause, repair_by_reason: reasons = {} }) {
  const [reason] = Object.keys(reasons);
  const why = reason ? ` (mostly ${own(run.lossCauses, reason) ?? reason})` : "";
  return Object.entries(byCause)
    .filter(([, part]) => part >= LEAST_CAUSE * ms)
    .sort((a, b) => b[1] - a[1])
    .map(([cause, part]) => `${cause} ${Math.round((100 * part) / ms)}%${cause === "repair" ? why : ""}`)
    .join(", ");
}
