"""Warnings about traffic that fell short of its rate, each with the main cause."""

from collections import defaultdict
from collections.abc import Mapping

from emulator.traffic.figures import Execution
from emulator.traffic.result import TrafficResult
from emulator.traffic.window import Totals, TrafficWindow
from protocols.slots.schedule import CARRIED
from scenarios.settings import TdmaSettings

MOST_NAMED = 5
#: With fewer packets than the first, a rate means little. With fewer than the second, one packet is over 1%.
FEW_PACKETS, ENOUGH_PACKETS = 10, 100

#: What each cause of a shortfall is, and what to do about it.
CAUSES = {
    "few": "the measured time holds too few packets for exact rates: {}; raise {length}",
    "unsent": "the sources had not been given their rates: {}",
    "slots": "the allocated rates did not all fit into {slots} slots without collisions, so the schedule is "
    "scaled down: {}{control}",
    "queue": "queues overflowed: {}; the links get too little air for these rates, or tdma.queue_packets is "
    "too low",
    "lag": "queues overflowed while the cells caught up with the changing rates: {}",
    "late": "packets were still waiting in queues when the measured time ended: {}",
    "loss": "the rates do not allow for {loss}: {}; tdma.retries repeats lost packets, in the slots of "
    "tdma.headroom",
    "collision": "packets were lost to collisions: {}",
    "weak": "packets were lost on links that are too weak for their rate, or out of range: {}",
    "down": "packets were lost at crashed nodes: {}",
    "cut": "packets were lost on cut links: {}",
    "reschedule": "packets were sent in cells in which nobody listened, or lost their route: {}",
    "route": "packets were left behind by changes of route: {}",
}


def named(parts: list[str]) -> str:
    more = f" and {len(parts) - MOST_NAMED} more" if len(parts) > MOST_NAMED else ""
    return ", ".join(parts[:MOST_NAMED]) + more


def transmission_warnings(execution: Execution, collisions: int, tdma: TdmaSettings) -> list[str]:
    """In cells no transmission should fail. `collisions` are those that count against the last schedule."""
    warnings, of_all = [], f"of {execution.transmissions:,} data transmissions"
    if collisions and execution.slot_ms:
        guard_us = 2 * tdma.drift_ppm * tdma.sync_ms / 1000
        cure = f"; tdma.guard_us = {guard_us:g} would cover the drift" if guard_us > tdma.guard_us else ""
        warnings.append(f"{execution.collisions:,} {of_all} collided{cure}")
    if (weak := execution.lost_by_cause.get("weak")) and execution.slot_ms:
        warnings.append(f"{weak:,} {of_all} were too weak for their rate")
    return warnings


def shortfall_warnings(
    window: TrafficWindow,
    traffic: TrafficResult,
    rates: Mapping[str, float],
    tdma: TdmaSettings,
    all_along: bool,
) -> list[str]:
    """One for each cause. If the window was open `all_along`, the last schedule explains nothing."""
    by_cause: defaultdict[str, list[str]] = defaultdict(list)
    counts = {name: window.counts(name) for name in traffic.traffic.services}
    sparse = 0 < sum(own.delivered for own in counts.values()) < FEW_PACKETS
    for name, service in traffic.traffic.services.items():
        rate, got, offered = rates[name], service.delivered_mbps, service.offered_mbps
        room = traffic.scheduled_mbps[name] if traffic.slots and not all_along else offered
        inexact = not CARRIED * offered <= got <= offered / CARRIED and not counts[name].dropped
        if offered and (sparse or counts[name].emitted < (ENOUGH_PACKETS if inexact else 1)):
            cause = "few"
        elif got >= CARRIED * rate:
            continue
        else:
            losses = {"unsent": rate - offered, "slots": offered - room, _main_drop(counts[name]): room - got}
            cause = max(losses, key=losses.__getitem__)
            cause = "slots" if cause == "unsent" and traffic.slots and offered else cause
            cause = (
                "lag"
                if cause == "queue" and traffic.slots and all_along and not tdma.queue_packets
                else cause
            )
        below = " (below its floor)" if service.gamma is not None and service.gamma < CARRIED else ""
        by_cause[cause].append(f"{name} gets {got:.3g} of {rate:.3g} Mb/s{below * (cause != 'few')}")
    frames = (timetable.cells.frame for timetable in window.plane.cells.timetables.values())
    control = max((frame.control_slots / frame.slots for frame in frames), default=0)
    words = {
        "length": "run.duration_ms" if all_along else "tdma.frames" if traffic.slots else "run.measure_ms",
        "loss": f"tdma.data_loss = {tdma.data_loss:g}" if tdma.data_loss else "the links' losses",
        "slots": traffic.slots,
        "control": f"; {control:.0%} of the slots are kept for control" if control else "",
    }
    return [CAUSES[cause].format(named(parts), **words) for cause, parts in by_cause.items()]


def _main_drop(counts: Totals) -> str:
    """Packets that pile up in queues count as a cause of their own."""
    queued = counts.emitted - counts.delivered - counts.dropped.total()
    return max([*counts.dropped.items(), ("late", queued)], key=lambda item: item[1])[0]
