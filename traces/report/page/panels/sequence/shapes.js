// The frames of the sequence chart. A node's lane has a track for each channel that carries control frames.

import { GREY } from "report/core/colours.js";
import { arrowhead, cross, icon, legendItem, line, svg, swatch } from "report/core/dom.js";
import { clipped, ms } from "report/core/format.js";
import { CABLE, CHAIN_LENGTH } from "report/core/log.js";

const [TRACK, GAP] = [12, 28];

/** `y(node, channel)` is the height of a track, and without a channel that of the lane's middle. */
export function lanesOf(run, nodes, top) {
  const channels = run.events.channels.length ? run.events.channels : [0];
  const height = GAP + TRACK * channels.length;
  const y = (node, channel) => {
    const track = channels.includes(channel) ? channels.indexOf(channel) - (channels.length - 1) / 2 : 0;
    return top + (nodes.indexOf(node) + 0.5) * height + track * TRACK;
  };
  return { nodes, channels, y, bottom: top + Math.max(1, nodes.length) * height };
}

export function lifelines(run, { nodes, channels, y }, x) {
  const track = (node, channel) => {
    const at = y(node, channel);
    const name = channel === CABLE ? "cable" : `ch ${channel}`;
    return [
      line([x.start, at], [x.end, at], { class: "track" }),
      channels.length > 1 && svg("text", { x: x.end + 4, y: at + 4, class: "channel" }, name),
    ];
  };
  return nodes.map((node) => {
    const { id } = run.nodes[node];
    const place = { x: x.start - 6, y: y(node) + 4, "text-anchor": "end", class: "label" };
    return [channels.map((channel) => track(node, channel)), svg("text", place, clipped(id, 14), svg("title", {}, id))];
  });
}

const colourOf = (run, message) => run.messageColours.get(run.events.messages[message]) ?? GREY;

export function shapes(run, view, { sends, journeys }, x, { y }, choose) {
  const chain = view.event === null ? [] : run.events.chain(view.event, CHAIN_LENGTH);
  const [causes, rivals] = [new Set(chain.map((event) => event.id)), new Set(chain[0]?.rivals)];
  const shape = (event, styles, ...parts) => {
    const all = [...styles, causes.has(event.id) && "cause", rivals.has(event.id) && "rival"];
    const click = (pointer) => choose(event, pointer);
    const title = svg("title", {}, `#${event.id} at ${ms(event.ms)}: ${event.text}`);
    return svg("g", { class: all.filter(Boolean).join(" "), color: colourOf(run, event.message), click }, title, parts);
  };
  const transmission = (send) => {
    const width = Math.max(1.5, x(send.ms + send.airtimeMs) - x(send.ms) - 1);
    const bar = svg("rect", { x: x(send.ms), y: y(send.node, send.channel) - 4, width, height: 8 });
    return shape(send, ["transmission", send.peer !== null && "unicast"], bar);
  };
  const arrow = (journey) => {
    const from = [x(journey.sentMs), y(journey.peer, journey.channel)];
    const to = [x(journey.ms), y(journey.node, journey.channel)];
    const end = journey.lost ? cross(to) : arrowhead(from, to, 8);
    return shape(journey, ["arrow", journey.lost && "lost", journey.unicast && "unicast"], line(from, to), end);
  };
  return [journeys.map(arrow), sends.map(transmission)];
}

export function legend(run, { sends, journeys }) {
  const messages = [...new Set([...sends, ...journeys].map((event) => event.message))].sort((a, b) => a - b);
  const hollow = svg("rect", { x: 1, y: 2, width: 18, height: 8, fill: "white", stroke: GREY, "stroke-width": 1.5 });
  return [
    messages.map((message) => legendItem(swatch(colourOf(run, message)), run.events.messages[message])),
    sends.some((send) => send.peer !== null) && legendItem(icon(hollow), "to one neighbour"),
    journeys.some((journey) => journey.lost) && legendItem(icon(cross([10, 6])), "lost"),
  ];
}
