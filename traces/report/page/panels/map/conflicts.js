// The chosen link: what it carries, and the links that it conflicts with.

import { arrowhead, chosenIn, fill, html, line, options } from "report/core/dom.js";
import { counted, number } from "report/core/format.js";
import { latest } from "report/core/lists.js";
import { sharedNodes, worldAt } from "report/core/world.js";
import { along, lane } from "report/panels/map/layers.js";

const MOST_NAMES = 200;

/**
 * Links conflict on a channel that both can use if either one's receiver is within reach of the other's sender.
 * Links that meet at a node compete for its radios whatever their channels. A cable conflicts with nothing.
 */
function rivalsOf(run, world, chosen) {
  const [own, usable] = [run.links[chosen], world.mbps(chosen)];
  return run.links.flatMap((link, index) => {
    const mbps = world.mbps(index);
    if (link === own || link.wired || own.wired || !usable.length || !mbps.some((rate) => rate > 0)) return [];
    const sharesChannel = mbps.some((rate, channel) => rate > 0 && usable[channel] > 0);
    const meets = sharedNodes(own, link).length > 0;
    return meets || (sharesChannel && world.interfere(own, link)) ? [{ link, meets }] : [];
  });
}

export function conflictLayer(run, placed, world, chosen) {
  const rivals = rivalsOf(run, world, chosen).map(({ link, meets }) =>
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
    const world = view.link !== null && worldAt(run, view.ms);
    fill(facts, world && [channelFacts(run, view, world), rivalFacts(run, view, world)]);
  });
}

function channelFacts(run, view, world) {
  const state = latest(run.states.kept, view.ms);
  const { wired } = run.links[view.link];
  const channels = world.mbps(view.link).slice(0, wired ? 1 : undefined).map((mbps, channel) => {
    const here = (link, on) => link === view.link && on === channel;
    const flows = (state?.flows ?? [])
      .filter(([link, on]) => here(link, on))
      .map(([, , commodity, flow]) => `${run.commodities[commodity].id} ${number(flow, 3)} Mb/s`);
    const price = (state?.prices ?? [])
      .filter(([key]) => here(run.prices[key].link, run.prices[key].channel))
      .map(([, value]) => `; price of its row ${number(value, 3)}`);
    return ` ${wired ? "Cable" : `Channel ${channel}`}: ${mbps ? `capacity ${number(mbps, 3)} Mb/s; ${flows.join(", ") || "no flow"}${price}` : "unusable"}.`;
  });
  return html(
    "p",
    {},
    html("b", {}, run.links[view.link].name),
    world.broken(view.link) ? " is down." : world.exists(view.link) ? "." : " does not exist at this time.",
    channels,
  );
}

function rivalFacts(run, view, world) {
  const rivals = rivalsOf(run, world, view.link);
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
