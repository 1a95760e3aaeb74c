// The chosen link: what it carries, and the links that it conflicts with.

import { arrowhead, chosenIn, fill, html, line, options } from "report/core/dom.js";
import { counted, number } from "report/core/format.js";
import { latest } from "report/core/lists.js";
import { damageAt } from "report/core/run.js";
import { along, lane } from "report/panels/map/layers.js";

const MOST_NAMES = 200;

/**
 * Links a→b and c→d conflict on a channel that both can use if d is within a's reach or b is within c's.
 * Links that meet at a node compete for its radios whatever their channels. A cable conflicts with nothing.
 */
function rivalsOf(run, damage, chosen) {
  const { sender, receiver } = run.links[chosen];
  const { reach } = run.network;
  const [disturbed, usable] = [new Set(reach[sender]), damage.mbps(chosen)];
  const disturbs = reach.map((nodes) => nodes.includes(receiver));
  return run.links.flatMap((link, index) => {
    const mbps = damage.mbps(index);
    if (index === chosen || link.wired || run.links[chosen].wired || !mbps.some((rate) => rate > 0)) return [];
    const sharesChannel = mbps.some((rate, channel) => rate > 0 && usable[channel] > 0);
    const interferes = sharesChannel && (disturbed.has(link.receiver) || disturbs[link.sender]);
    const meets = [link.sender, link.receiver].some((end) => end === sender || end === receiver);
    return interferes || meets ? [{ link, meets }] : [];
  });
}

export function conflictLayer(run, placed, damage, chosen) {
  const rivals = rivalsOf(run, damage, chosen).map(({ link, meets }) =>
    line(...lane(placed, link, 1.8), { class: meets ? "shares-radio" : "conflict" }),
  );
  const ends = lane(placed, run.links[chosen], 2.5);
  return [rivals, line(...ends, { class: "picked" }), arrowhead(ends[0], along(ends, 0.65), 17)];
}

export function linkFacts(parent, run, view) {
  const [select, facts] = [parent.querySelector("select"), parent.querySelector(".facts")];
  fill(
    select,
    options(
      "no link",
      run.links.map((link) => link.name),
    ),
  );
  select.addEventListener("change", () => view.set({ link: chosenIn(select) }));
  view.on(["link", "ms"], () => {
    select.value = view.link ?? "";
    const damage = damageAt(run, view.ms);
    fill(facts, view.link !== null && [channelFacts(run, view, damage), rivalFacts(run, view, damage)]);
  });
}

function channelFacts(run, view, damage) {
  const state = latest(run.states.kept, view.ms);
  const { wired } = run.links[view.link];
  const channels = damage.mbps(view.link).slice(0, wired ? 1 : undefined).map((mbps, channel) => {
    const here = (link, on) => link === view.link && on === channel;
    const flows = (state?.flows ?? [])
      .filter(([link, on]) => here(link, on))
      .map(([, , commodity, flow]) => `${run.commodities[commodity].id} ${number(flow, 3)} Mb/s`);
    const price = (state?.prices ?? [])
      .filter(([key]) => here(run.prices[key].link, run.prices[key].channel))
      .map(([, value]) => `; price ${number(value, 3)}`);
    return ` ${wired ? "Cable" : `Channel ${channel}`}: ${mbps ? `capacity ${number(mbps, 3)} Mb/s; ${flows.join(", ") || "no flow"}${price}` : "unusable"}.`;
  });
  return html(
    "p",
    {},
    html("b", {}, run.links[view.link].name),
    damage.broken(view.link) ? " is down." : ".",
    channels,
  );
}

function rivalFacts(run, view, damage) {
  const rivals = rivalsOf(run, damage, view.link);
  const names = rivals
    .slice(0, MOST_NAMES)
    .map(({ link }) => link.name)
    .join(", ");
  const list = rivals.length ? `: ${names}${rivals.length > MOST_NAMES ? ", …" : ""}` : ".";
  return html(
    "p",
    { class: "rivals" },
    html("b", {}, `Conflicts with ${counted(rivals.length, "link")}`),
    list,
  );
}
