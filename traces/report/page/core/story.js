// The moments that are marked on every time axis: timed events, and how the nodes got on.

import { number } from "report/core/format.js";
import { largest } from "report/core/lists.js";

/** A gap between packets that is shorter than this needs no restoring. */
const BRIEF_MS = 250;

/** The timed events that took place. A run may end before some of them. */
export function faultsOf({ result, network, lastMs }) {
  const happened = result?.phases
    ? result.phases.flatMap((phase) => phase.events)
    : network.events.filter((event) => event.at_ms <= lastMs).sort((a, b) => a.at_ms - b.at_ms);
  return happened.map((event) => ({ ...event, ms: event.at_ms, text: faultText(event), style: "fault" }));
}

export function faultText(event) {
  const subject = event.node ?? event.service ?? `${event.from}${event.mbps == null ? "–" : "→"}${event.to}`;
  const rates = [event.demand_mbps ?? event.mbps ?? []].flat().map((mbps) => number(mbps, 3));
  return `${event.kind} ${subject}${rates.length ? ` ${rates.join("/")} Mb/s` : ""}`;
}

/** All are the result's figures. One that a run did not reach, or its release did not report, is left out. */
export function milestonesOf(result) {
  if (!result?.phases) return [];
  const later = result.phases.flatMap((phase, index) => {
    const after = (ms) => (ms == null ? null : phase.at_ms + ms);
    const last = index === result.phases.length - 1;
    const wasOut = index > 0 && largest(Object.values(phase.outage_ms ?? {}), 0) >= BRIEF_MS;
    return [
      ["restored", wasOut ? after(phase.restored_ms) : null, "data"],
      ["settled", phase.settled ? after(phase.ms_to_settle) : null, "settled"],
      ["quiet", after(phase.quiet_ms) ?? (last ? result.quiet?.at_ms : null), "nodes"],
    ];
  });
  return [["found each other", result.discovered_ms, "nodes"], ["first data", firstData(result), "data"], ...later]
    .filter(([, ms]) => ms != null)
    .map(([text, ms, style]) => ({ text, ms, style }));
}

/** When every service that was on from the start, and had a route, had got a packet through. */
function firstData({ first_data_ms: times, phases: [{ outage_ms: carried }] }) {
  const awaited = Object.keys(carried ?? {}).map((id) => times[id]);
  return awaited.length && !awaited.includes(null) ? largest(awaited) : null;
}
