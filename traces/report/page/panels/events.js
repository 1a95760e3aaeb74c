// The searchable table of events around the slider's time, and the causes of the chosen one.

import { chosenIn, fill, html, options, plainButton } from "report/core/dom.js";
import { alignedMs, clipped, count, counted } from "report/core/format.js";
import { clamp, countUpTo } from "report/core/lists.js";
import { CHAIN_LENGTH } from "report/core/log.js";
import { message } from "report/panels/sequence/message.js";

const PAGE = 14;
const HEADER = ["Id", "Time", "Node", "Kind", "Round", "What happened", "Cause"];

export function events(panel, run, view) {
  const part = (selector) => panel.querySelector(selector);
  const [search, kind, node] = ["input", "[name=kind]", "[name=node]"].map(part);
  const log = run.events;
  const kinds = log.kinds.filter(Set.prototype.has, log.kindsPresent());
  /** The rows that pass the filters, and the position among them of the first in the table. */
  let [matches, first] = [[], 0];

  function filter() {
    matches = matching(run, search.value, kinds[chosenIn(kind)], chosenIn(node));
    follow();
  }

  function follow() {
    const atChosen = view.event !== null && log.times[view.event] === view.ms;
    const passed = countUpTo(matches, atChosen ? view.event : log.countUpTo(view.ms) - 1, (row) => row);
    showFrom(passed - PAGE / 2);
  }

  function showFrom(position) {
    first = clamp(position, 0, Math.max(0, matches.length - PAGE));
    const hadFocus = part(".rows").contains(document.activeElement);
    fill(
      part(".rows"),
      eventTable(
        run,
        view,
        matches.slice(first, first + PAGE).map((row) => log.at(row)),
      ),
    );
    if (hadFocus) part(".rows .picked button")?.focus({ preventScroll: true });
    const kept = log.length < log.seen ? ` (thinned from ${count(log.seen)})` : "";
    part(".note").textContent = `${count(matches.length)} of ${counted(log.length, "event")}${kept}`;
    part(".earlier").disabled = first === 0;
    part(".later").disabled = first + PAGE >= matches.length;
  }

  fill(kind, options("every kind", kinds));
  fill(
    node,
    options(
      "every node",
      run.nodes.map((each) => each.id),
    ),
  );
  for (const control of [search, kind, node]) control.addEventListener("input", filter);
  part(".earlier").addEventListener("click", () => showFrom(first - PAGE));
  part(".later").addEventListener("click", () => showFrom(first + PAGE));
  filter();
  view.on(["ms", "event"], follow);
  view.on(["event"], () => fill(part(".why"), view.event !== null && why(run, view)));
}

/** Every word must occur in the event's node, kind, round or text. `#12` asks for one id. */
function matching(run, query, kind, node) {
  const log = run.events;
  const id = /^\s*#(\d+)\s*$/.exec(query);
  if (id) return [log.withId(Number(id[1]))?.row].filter((row) => row !== undefined);
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  const passes = (event) => {
    if ((kind && event.kind !== kind) || (node !== null && event.node !== node)) return false;
    if (!words.length) return true;
    const text =
      `${run.nodes[event.node]?.id ?? ""} ${event.kind} ${event.round ?? ""} ${event.text}`.toLowerCase();
    return words.every((word) => text.includes(word));
  };
  const rows = [...log.times.keys()];
  return words.length || kind || node !== null ? rows.filter((row) => passes(log.at(row))) : rows;
}

function eventTable(run, view, shown, time = (event) => alignedMs(event.ms)) {
  const link = (event) => plainButton(`#${event.id}`, () => view.seek(event.ms, { event: event.row }));
  const rows = shown.map((event) => {
    const cause = run.events.withId(event.cause);
    const cells = [
      link(event),
      time(event),
      clipped(run.nodes[event.node]?.id ?? "–", 32),
      event.kind,
      count(event.round),
      event.text,
      cause ? link(cause) : event.cause !== null && `#${event.cause}`,
    ];
    const style = `${event.ms > view.ms ? "future" : "past"}${event.row === view.event ? " picked" : ""}`;
    return html(
      "tr",
      { class: style },
      cells.map((cell) => html("td", {}, cell)),
    );
  });
  const header = html(
    "thead",
    {},
    html(
      "tr",
      {},
      HEADER.map((title) => html("th", {}, title)),
    ),
  );
  return html("table", {}, header, html("tbody", {}, rows));
}

function why(run, view) {
  const chain = run.events.chain(view.event, CHAIN_LENGTH);
  const [chosen] = chain;
  const age = (event) =>
    event === chosen ? alignedMs(event.ms) : `${alignedMs(chosen.ms - event.ms)} before`;
  const more = chain.at(-1).cause !== null && `The chain goes on: fairmesh trace DIR why ${chosen.id} --all`;
  const frame = message(run, view.event, (event) => view.seek(event.ms, { event: event.row }));
  return [
    frame && html("div", { class: "message" }, frame),
    html("h3", {}, `Why #${chosen.id} happened: each event was set off by the one below it`),
    eventTable(run, view, chain, age),
    html("p", { class: "note" }, more),
  ];
}
