// The chosen frame: what became of it at each neighbour, and the values inside it.

import { html, plainButton, table } from "report/core/dom.js";
import { clipped, count, ms } from "report/core/format.js";

export function message(run, view) {
  const log = run.events;
  const chosen = view.event === null ? null : log.at(view.event);
  const send = ["receive", "loss"].includes(chosen?.kind) ? log.withId(chosen.cause) : chosen;
  if (send?.kind !== "send") return null;
  const name = (node) => clipped(run.nodes[node].id, 32);
  const link = (event, text) => plainButton(text, () => view.seek(event.ms, { event: event.row }));
  const contents = log.contentsOf(send.row);
  return [
    html("h3", {}, `#${send.id} from ${name(send.node)} at ${ms(send.ms)}: ${send.text}`),
    html("ul", { class: "fates" }, fates(log, send, name, link)),
    contents.length
      ? html("div", { class: "scroll", tabindex: 0 }, contentsTable(contents, name))
      : html("p", { class: "note" }, "The trace records no values for this frame."),
  ];
}

const listed = (items) => items.map((item, i) => [i > 0 && ", ", item]);

function fates(log, send, name, link) {
  const journeys = log.framesBetween(send.ms, send.ms).journeys.filter((journey) => journey.cause === send.id);
  const arrivals = journeys.filter((journey) => !journey.lost).map((each) => link(each, name(each.node)));
  const loss = (journey) => {
    const rivals = journey.rivals.map((id) => log.withId(id));
    const links = rivals.map((rival) => link(rival, `${log.messages[rival.message]} from ${name(rival.node)}`));
    const why = journey.text.slice(journey.text.lastIndexOf("lost: ") + "lost: ".length);
    return html("li", { class: "lost" }, "Lost at ", link(journey, name(journey.node)), `: ${why}`, links.length > 0 && [" (", listed(links), ")"], ".");
  };
  return [
    arrivals.length > 0 && html("li", {}, "Arrived at ", listed(arrivals), "."),
    journeys.filter((journey) => journey.lost).map(loss),
  ];
}

function contentsTable(contents, name) {
  const rows = contents.flatMap(({ kind, repeat, round, to, values }) => {
    const head = [`${kind}${repeat ? ", again" : ""}`, count(round), to.map(name).join(", ") || "–"];
    return (values.length ? values : [["", ""]]).map((cells, i) => [...(i ? ["", "", ""] : head), ...cells]);
  });
  return table(["Packet", "Round", "Awaited at", "Holds", "Values"], rows, 5);
}
