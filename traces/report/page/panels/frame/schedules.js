// The transmissions of the TDMA frame at one time: those of a whole schedule, or each node's own cells.
//
// An entry is {slot, link, channel, tx, rx, service}. A node's own cell has no service if it is open to all, no
// `rx` if the receiver is not listening in it, and is `fresh` for a while after it was claimed.

import { plainButton } from "report/core/dom.js";
import { count, counted, ms, number } from "report/core/format.js";
import { countUpTo, largest, latest } from "report/core/lists.js";
import { worldAt } from "report/core/world.js";

export const FRESH_MS = 500;

/** Returns a function of the time, which gives {slots, entries, caption, pending, stamp}. Equal stamps look alike. */
export function framesOf(run, view) {
  const timeButton = (time) => plainButton(ms(time), () => view.seek(time));
  const slotMs = run.result?.traffic?.slot_ms;
  const length = (slots) => `a frame of ${counted(slots, "slot")}${slotMs ? ` of ${number(slotMs, 3)} ms` : ""}`;
  if (run.cells.seen > 0 && run.schedules.seen === 0) return (time) => ownCells(run, time, timeButton, length);
  const schedules = allSchedules(run);
  return (time) => inForce(schedules, time, timeButton, length);
}

function ownCells(run, time, timeButton, length) {
  const { crashedMs, down } = worldAt(run, time);
  const tracks = run.nodes.map((_, node) => run.cells.of[node] ?? []);
  const held = tracks.map((track, node) => {
    const cells = latest(track, time);
    return down.has(node) || cells?.ms < crashedMs.get(node) ? undefined : cells;
  });
  const place = ([slot, peer, channel]) => `${slot} ${peer} ${channel}`;
  const listening = held.map((cells) => new Map(cells?.listens.map((cell) => [place(cell), cell[3]])));
  const entries = held.flatMap((cells, node) => {
    const before = new Set(latest(tracks[node], time - FRESH_MS)?.sends.map(place));
    return (cells?.sends ?? []).map((cell) => {
      const [slot, peer, channel, tx, service] = cell;
      const rx = listening[peer].get(place([slot, node, channel]));
      return { slot, link: run.linkBetween(node, peer), channel, tx, rx, service, fresh: !before.has(place(cell)) };
    });
  });
  const changedMs = largest(held.map((cells) => cells?.ms ?? -1));
  const slots = largest(tracks.map((track) => (latest(track, time) ?? track[0])?.slots ?? 0));
  const changers = run.nodes.filter((_, node) => held[node]?.ms === changedMs).map((node) => node.id);
  const who = changers.length > 3 ? `${count(changers.length)} nodes` : changers.join(", ");
  const caption = changers.length
    ? [`Each node claims its own cells: ${counted(entries.length, "transmission")} in ${length(slots)}. The last change was by ${who}, at `, timeButton(changedMs), "."]
    : "Each node claims its own cells, and none has any yet.";
  const stamp = [changedMs, entries.length, entries.filter((entry) => entry.fresh).length, down.size].join();
  return { slots, entries: entries.filter(({ link }) => link !== undefined), caption, stamp };
}

function inForce(schedules, time, timeButton, length) {
  const installed = countUpTo(schedules, time);
  const schedule = schedules[Math.max(0, installed - 1)];
  if (!schedule) return { slots: 0, entries: [], caption: "No schedule was installed.", stamp: 0 };
  const { name, slots, entries, final } = schedule;
  const extent = final ? length(slots) : `the frame's first ${counted(slots, "slot")}`;
  const caption = installed
    ? [`${name}, from `, timeButton(schedule.ms), `: ${counted(entries.length, "transmission")} in ${extent}.`]
    : [`No schedule is installed yet. ${name}, shown paler, comes at `, timeButton(schedule.ms), "."];
  return { slots, entries, caption, pending: !installed, stamp: installed };
}

/** The trace's schedules. The result's takes the last one's place, as it has every island's entries. */
function allSchedules(run) {
  const traced = run.schedules.kept.map(({ ms, number, entries }) => ({
    ms,
    name: `Schedule ${number}`,
    slots: largest(entries.map(([slot]) => slot)) + 1,
    entries: entries.map(([slot, link, channel, tx, rx, service]) => ({
      slot,
      link,
      channel,
      tx,
      rx,
      service,
    })),
  }));
  if (!run.result?.schedule?.length) return traced;
  const services = new Map(run.commodities.map(({ id, index }) => [id, index]));
  const entries = run.result.schedule.map(
    ({ slot, from, to, channel, tx_radio: tx, rx_radio: rx, service }) => {
      const link = run.linkBetween(run.nodeIndex.get(from), run.nodeIndex.get(to));
      return { slot, link, channel, tx, rx, service: services.get(service) };
    },
  );
  const time = (!run.filtered && traced.pop()?.ms) || run.controlEndMs;
  const final = { ms: time, name: "The final schedule", slots: run.result.slots, final: true, entries: entries.filter(({ link }) => link !== undefined) };
  return [...traced.filter((schedule) => schedule.ms < time), final];
}
