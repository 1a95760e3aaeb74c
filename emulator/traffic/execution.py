"""Executing frames and measuring them, at the end of a run or for a schedule of the user's own."""

from collections import Counter
from collections.abc import Iterable, Mapping

from emulator.kernel.clock import Clock
from emulator.phy.air import build_air
from emulator.phy.faults import Faults
from emulator.traffic.figures import Execution, Latency, ServiceTraffic
from emulator.traffic.plane.forwarding import DataPlane
from emulator.traffic.plane.queues import Queues
from protocols.slots import Entry, Superframe
from protocols.slots.checking import from_zero
from protocols.slots.reservations import reserve
from protocols.slots.schedule import CARRIED
from scenarios import InputError, Scenario
from scenarios.files.wording import shown, suggest
from scenarios.graph.network import Demand
from scenarios.graph.timeline import Timeline
from scenarios.settings import TdmaSettings

#: Unless `tdma.frames` is set, whole frames are measured until they make this many slots.
MEASURED_SLOTS = 4000
#: The routes are full when a frame adds no more than this share of its packets to those under way.
STEADY = 0.002


def execute(
    scenario: Scenario,
    entries: Iterable[Entry],
    rates_mbps: Mapping[str, float],
    *,
    slots: int | None = None,
    seed: int = 1,
) -> Execution:
    """Send traffic at these rates through a schedule as it stands, clashes and all.

    `slots` is the length of the frame: by default `tdma.slots`, or else up to the last entry. Timed
    events play no part. Cables and uplinks are divided to suit the slots.
    Raises `InputError` for an entry that the network cannot send.
    """
    timeline = Timeline(scenario)
    timeline.stopped.clear()
    network = timeline.listed
    counted = from_zero(list(entries), network)
    needed = max((entry.slot + 1 for entry in counted), default=1)
    slots = slots or scenario.tdma.slots or needed
    _check(timeline, counted, rates_mbps, slots, needed)
    frame = Superframe.of(scenario, network).with_slots(slots)
    air = build_air(network, scenario.medium, seed, listed=scenario.links is not None)
    plane = DataPlane(Clock(), air, Faults(), timeline, scenario.tdma, frame, seed, None)
    timetable = plane.timetable(counted, frame, reserve(network, frame, counted, rates_mbps))
    for node in range(len(network.topology.ids)):
        plane.follow(node, timetable, rates_mbps)
    return measure(plane, scenario.tdma.frames)


def _check(
    timeline: Timeline, entries: list[Entry], rates_mbps: Mapping[str, float], slots: int, needed: int
) -> None:
    for service in (*rates_mbps, *(entry.service for entry in entries)):
        if service not in timeline.services:
            raise InputError(f"there is no service {shown(service)}; {suggest(service, timeline.services)}")
    for service, mbps in rates_mbps.items():
        if not 0 <= mbps <= 1e12:
            raise InputError(f"the rate of {shown(service)} is {mbps}; give Mb/s from 0 to 1e12")
    if needed > slots:
        raise InputError(f"the schedule needs {needed} slots, but the frame has {slots}; make it longer")
    if slots > 100_000:
        raise InputError(f"a frame of {slots:,} slots is too long; the limit is 100,000")


def measure(plane: DataPlane, frames: int | None) -> Execution:
    """Run on from the next slot: whole frames until the routes have filled, then those that count."""
    frame = plane.frame
    slots = max((timetable.frame.slots for timetable in plane.timetables), default=frame.slots)
    frames = frames or -(-MEASURED_SLOTS // slots)
    first = frame.next_slot(plane.clock.ns)
    warmup = _warm_up(plane, first, slots)
    _reset_meters(plane)
    _run_to(plane, first + (warmup + frames) * slots)
    start_ns, end_ns = (frame.start_ns(first + count * slots) for count in (warmup, warmup + frames))
    topology, window_ns = plane.timeline.listed.topology, end_ns - start_ns
    queued = _queued(plane)
    return Execution(
        slot_ms=float(frame.slot_ns / 10**6),
        frames=frames,
        warmup_frames=warmup,
        services={
            name: service_traffic(plane.queues, service, window_ns, queued[name])
            for name, service in plane.timeline.services.items()
        },
        transmissions=plane.transmissions,
        collisions=plane.collisions,
        lost_by_cause=dict(sorted(plane.lost_by_cause.items())),
        channel_utilisation=[round(busy_ns / window_ns, 6) for busy_ns in plane.channel_ns],
        radio_utilisation={
            name: [round(plane.radio_ns[radio] / window_ns, 6) for radio in plane.air.radios[node]]
            for node, name in enumerate(topology.ids)
        },
    )


def traffic_warnings(execution: Execution, tdma: TdmaSettings) -> list[str]:
    """What collisions and `tdma.data_loss` have cost."""
    warnings = []
    if execution.collisions:
        guard_us = 2 * tdma.drift_ppm * tdma.sync_ms / 1000
        cure = f"; tdma.guard_us = {guard_us:g} would cover the drift" if guard_us > tdma.guard_us else ""
        warnings.append(
            f"{execution.collisions:,} of {execution.transmissions:,} data transmissions collided{cure}"
        )
    if weak := execution.lost_by_cause.get("weak"):
        warnings.append(
            f"{weak:,} of {execution.transmissions:,} data transmissions were too weak for their rate"
        )
    short = [
        f"{name} gets {s.delivered_mbps:.3g} of {s.offered_mbps:.3g} Mb/s"
        + (" (below its floor)" if s.gamma is not None and s.gamma < CARRIED else "")
        for name, s in execution.services.items()
        if s.delivered_mbps < CARRIED * s.offered_mbps and ("loss" in s.dropped or s.retries)
    ]
    if tdma.data_loss and short:
        more = f", and {len(short) - 5} more fall short" if len(short) > 5 else ""
        warnings.append(
            f"the allocation does not allow for tdma.data_loss = {tdma.data_loss:g}: "
            f"{', '.join(short[:5])}{more}; tdma.retries repeats lost packets, in the slots of tdma.headroom"
        )
    return warnings


def _warm_up(plane: DataPlane, first: int, slots: int) -> int:
    """Frames, until one leaves no more packets under way than it found. A hop takes one at most to fill."""
    most = 1 + max((timetable.depth for timetable in plane.timetables), default=0)
    ledgers = plane.queues.ledgers
    for frames in range(1, most + 1):
        before, emitted = _queued(plane, at_sources=False), {name: ledgers[name].emitted for name in ledgers}
        _run_to(plane, first + frames * slots)
        grown = _queued(plane, at_sources=False) - before
        if all(more <= 1 + STEADY * (ledgers[name].emitted - emitted[name]) for name, more in grown.items()):
            break
    return frames


def _run_to(plane: DataPlane, slot: int) -> None:
    """One nanosecond past a boundary, the slot that ends there has landed."""
    plane.clock.run(plane.frame.start_ns(slot) + 1)
    plane.queues.emit()


def _reset_meters(plane: DataPlane) -> None:
    plane.channel_ns = [0.0] * len(plane.channel_ns)
    plane.radio_ns.clear()
    plane.queues.latencies.clear()
    for ledger in plane.queues.ledgers.values():
        ledger.measured_bits = 0


def _queued(plane: DataPlane, at_sources: bool = True) -> Counter[str]:
    """Counted from the queues and the air themselves, not from the ledgers."""
    queued: Counter[str] = Counter()
    for (node, service), queue in plane.queues.waiting.items():
        if at_sources or node != plane.queues.ledgers[service].source:
            queued[service] += sum(run[1] for run in queue.runs)
    for burst in plane.on_air:
        queued[burst.turn.hop.service] += sum(run[1] for run in burst.runs)
    return queued


def service_traffic(queues: Queues, service: Demand, window_ns: int, queued: int) -> ServiceTraffic:
    ledger, stream = queues.ledgers[service.id], queues.streams.get(service.id)
    mbps, floor = ledger.measured_bits * 1000 / window_ns, service.floor_mbps
    median, p99 = (queues.latencies[service.id].percentile_ms(percent) for percent in (50, 99))
    return ServiceTraffic(
        offered_mbps=stream.bits * 1000 / stream.gap_ns if stream else 0.0,
        delivered_mbps=mbps,
        gamma=mbps / floor if floor else None,
        latency_ms=None if median is None or p99 is None else Latency(median=median, p99=p99),
        packet_bytes=stream.bits // 8 if stream else None,
        emitted=ledger.emitted,
        delivered=ledger.delivered,
        dropped={cause: ledger.dropped[cause] for cause in sorted(ledger.dropped)},
        queued=queued,
        retries=ledger.retried,
    )
