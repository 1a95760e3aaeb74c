"""Measures the traffic over a stretch of time."""

from collections import Counter
from math import fsum
from operator import sub
from typing import NamedTuple

from emulator.mac.data import DropCause
from emulator.traffic.figures import Execution, Latency, ServiceTraffic
from emulator.traffic.meters import Latencies
from emulator.traffic.plane import DataPlane
from emulator.traffic.queues import PacketSource

#: Unless `tdma.frames` is set, whole frames are measured until they make this many slots.
MEASURED_SLOTS = 4000
#: The routes are full when a frame adds no more than this share of its packets to those under way.
STEADY = 0.002


class Totals(NamedTuple):
    """A service's ledger at one moment, or the difference between two moments."""

    ns: int
    emitted: int
    emitted_bits: int
    delivered: int
    delivered_bits: int
    dropped: Counter[DropCause]


class TrafficWindow:
    """Opens when it is made. `frames` and `warmup_frames` are for the result, where frames were counted."""

    def __init__(self, plane: DataPlane, frames: int = 0, warmup_frames: int = 0) -> None:
        self.plane, self._frames, self._warmup_frames = plane, frames, warmup_frames
        plane.under_way()  # Brings the sources up to date.
        plane.account.reset_airtime()
        plane.cells.metered = True
        self._opened_ns, self._start = plane.clock.ns, dict[str, Totals]()
        for service, ledger in plane.ledgers.items():
            ledger.latencies = Latencies()
            self.reopen(service)

    def reopen(self, service: str) -> None:
        """Count this service's packets from now on only."""
        self._start[service] = self._totals(service)

    def counts(self, service: str) -> Totals:
        """What has happened within the window."""
        return Totals._make(map(sub, self._totals(service), self._start[service]))

    def execution(self, slot_ms: float) -> Execution:
        plane, account = self.plane, self.plane.account
        queued, sources, length_ns = plane.under_way(), plane.sources(), plane.clock.ns - self._opened_ns

        def shares(busy_ns: list[float]) -> list[float]:
            return [round(min(1, ns / max(1, length_ns)), 6) for ns in busy_ns]

        return Execution(
            slot_ms=slot_ms,
            frames=self._frames,
            warmup_frames=self._warmup_frames,
            services={name: self._service(name, sources[name], queued[name]) for name in plane.ledgers},
            transmissions=account.transmissions,
            collisions=account.collisions,
            lost_by_cause=dict(sorted(account.lost_by_cause.items())),
            channel_utilisation=shares(account.channel_ns),
            radio_utilisation=dict(
                zip(plane.timeline.listed.topology.ids, map(shares, account.radio_ns), strict=True)
            ),
        )

    def _totals(self, service: str) -> Totals:
        own = self.plane.ledgers[service]
        counts = own.emitted, own.emitted_bits, own.delivered, self.plane.outages.bits[service]
        return Totals(self.plane.clock.ns, *counts, own.dropped.copy())

    def _service(self, name: str, sources: list[PacketSource], queued: int) -> ServiceTraffic:
        ledger, counts = self.plane.ledgers[name], self.counts(name)
        offered, delivered = (
            n * 1000 / max(1, counts.ns) for n in (counts.emitted_bits, counts.delivered_bits)
        )
        if all(source.changed_ns <= self._opened_ns for source in sources):
            offered = fsum(source.mbps for source in sources)
        floor = self.plane.timeline.services[name].floor_mbps
        assert ledger.latencies
        median, p99 = map(ledger.latencies.percentile_ms, (50, 99))
        return ServiceTraffic(
            offered_mbps=offered,
            delivered_mbps=delivered,
            gamma=delivered / floor if floor else None,
            latency_ms=None if median is None or p99 is None else Latency(median=median, p99=p99),
            packet_bytes=max((source.train.bits // 8 for source in sources if source.train), default=None),
            emitted=ledger.emitted,
            delivered=ledger.delivered,
            dropped={cause: ledger.dropped[cause] for cause in sorted(ledger.dropped)},
            queued=queued,
            retries=ledger.retried,
        )


def longest_frame(plane: DataPlane) -> int:
    """In slots, among the nodes that have cells."""
    return max((timetable.slots for timetable in plane.cells.timetables.values()), default=plane.frame.slots)


def measure_frames(plane: DataPlane, frames: int | None) -> TrafficWindow:
    """Run on from the next slot: whole frames until the routes have filled, and then those that count."""
    slots, first = longest_frame(plane), plane.frame.next_slot(plane.clock.ns)

    def run(count: int) -> None:
        """One nanosecond past a boundary, the slot that ends there has landed."""
        plane.clock.run(plane.frame.start_ns(first + count * slots) + 1)

    # Each frame fills one more hop at least.
    relays = Counter(service for forwarder in plane.forwarders for service in forwarder.routes.next_hops)
    for warmup in range(1, 2 + max(relays.values(), default=0)):
        before = plane.under_way(at_sources=False)
        emitted = {name: ledger.emitted for name, ledger in plane.ledgers.items()}
        run(warmup)
        grown = plane.under_way(at_sources=False) - before
        if all(more <= 1 + STEADY * (plane.ledgers[s].emitted - emitted[s]) for s, more in grown.items()):
            break
    frames = frames or -(-MEASURED_SLOTS // slots)
    window = TrafficWindow(plane, frames, warmup)
    run(warmup + frames)
    return window


def measure_time(plane: DataPlane, length_ns: int) -> TrafficWindow:
    """Run on for that long. A rate is taken over a whole number of its source's gaps, lest it be rounded."""
    window = TrafficWindow(plane)

    def reopen(service: str) -> None:
        plane.under_way()
        window.reopen(service)

    for service, sources in plane.sources().items():
        for gap_ns in [source.train.gap_ns for source in sources if source.train][:1]:
            if gap_ns < length_ns:
                plane.clock.after(round(length_ns % gap_ns), lambda timer: reopen(timer._value), service)
    plane.clock.run(plane.clock.ns + length_ns)
    return window
