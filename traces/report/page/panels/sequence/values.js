// The values inside a frame. Each number stands beside the service, link or channel that it belongs to.

import { html } from "report/core/dom.js";
import { count } from "report/core/format.js";

/** In a longer list, the zeros are folded away. */
const MOST_WITH_ZEROS = 8;

export function packetList(packets, nodeName) {
  return packets.map(({ kind, repeat, round, to, values }) => {
    const head = [
      `${kind}${repeat ? ", again" : ""}`,
      round !== null && `round ${count(round)}`,
      to.length > 0 && `awaited at ${to.map(nodeName).join(", ")}`,
    ];
    const lists = values.map(({ title, text, names }) => [
      html("dt", {}, title),
      html("dd", {}, names.length ? named(names, text.split("  ")) : text),
    ]);
    const body = lists.length ? html("dl", {}, lists) : html("p", { class: "note" }, "Nothing but zeros, or no values at all.");
    return html("div", { class: "packet" }, html("h4", {}, head.filter(Boolean).join(" · ")), body);
  });
}

function named(names, numbers) {
  const pairs = names.map((name, i) => html("li", {}, `${name} `, html("b", {}, numbers[i])));
  const zeros = pairs.length > MOST_WITH_ZEROS ? pairs.filter((_, i) => Number(numbers[i]) === 0) : [];
  const others = pairs.filter((pair) => !zeros.includes(pair));
  const folded = html("details", {}, html("summary", {}, `${count(zeros.length)} at 0`), html("ul", {}, zeros));
  return [html("ul", {}, others), zeros.length > 0 && folded];
}
