// The chosen frame: what became of it at each neighbour, and the values inside it.

import { html, plainButton } from "report/core/dom.js";
import { clipped, ms } from "report/core/format.js";
import { packetList } from "report/panels/sequence/values.js";

/** For the send, arrival or loss in a row of the log, and nothing for other events. Its links call `choose`. */
export function message(run, row, choose) {
  const log = run.events;
  const chosen = log.at(row);
  const send = ["receive", "loss"].includes(chosen.kind) ? log.withId(chosen.cause) : chosen;
  if (send?.kind !== "send") return chosen.message !== null && html("h3", {}, `#${chosen.id} at ${ms(chosen.ms)}: ${chosen.text}`);
  const name = (node) => clipped(run.nodes[node].id, 32);
  const link = (event, text) => plainButton(text, () => choose(event));
  const packets = log.contentsOf(send.row);
  return [
    html("h3", {}, `#${send.id} from ${name(send.node)} at ${ms(send.ms)}: ${send.text}`),
    html("ul", { class: "fates" }, fates(log, send, name, link)),
    packets.length ? packetList(packets, name) : html("p", { class: "note" }, "The trace records no values for this frame."),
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
