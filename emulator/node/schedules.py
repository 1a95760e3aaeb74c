"""Puts the schedules that nodes agree on into effect at those nodes, and measures the traffic."""

from collections.abc import Iterable
from typing import Protocol

from msgspec import structs

from emulator.mac.mac import Mac
from emulator.node.station import Station
from emulator.traffic.execution import measure, traffic_warnings
from emulator.traffic.plane.forwarding import DataPlane
from emulator.traffic.plane.timetable import Timetable
from emulator.traffic.result import Agreement, TrafficResult
from protocols.agent import MS, Notice
from protocols.forwarding import KeepTo
from protocols.slots import Entry
from protocols.slots.agreement.effects import Agreed, Follow
from scenarios.graph.topology import hops_from
from scenarios.settings import TdmaSettings

NO_AGREEMENT = (
    "the nodes could not agree on slots, because their messages did not get through; "
    "a node without a schedule sends no data"
)
#: While the nodes agree on the last schedule, the clock is run in steps of this length.
STEP_NS = MS


class ScheduleTracer(Protocol):
    def slots(self, station: Station, schedule: int, entries: Iterable[Entry]) -> None: ...


class Installed:
    """A schedule that some nodes have started on."""

    def __init__(self, number: int, agreed: Agreed, timetable: Timetable) -> None:
        self.number, self.agreed, self.timetable = number, agreed, timetable
        self.by_sender: dict[str, list[Entry]] = {}
        for entry in agreed.schedule.entries:
            self.by_sender.setdefault(entry.sender, []).append(entry)


class Schedules:
    """Unless it is `live`, data waits until slot agreement is over."""

    def __init__(
        self, mac: Mac, plane: DataPlane, settings: TdmaSettings, live: bool, tracer: ScheduleTracer | None
    ) -> None:
        self._mac, self._plane, self._clock, self._timeline = mac, plane, plane.clock, plane.timeline
        self._settings, self._live, self._tracer = settings, live, tracer
        self._ids = plane.timeline.listed.topology.ids
        #: What each node has last started on.
        self._following: dict[int, tuple[Station, Agreed]] = {}
        self._installed: dict[tuple[int, int, int], Installed] = {}
        self._count = self._changed_ns = 0
        #: Those before the last schedule was installed.
        self.earlier_collisions = 0
        #: Complete after `execute`.
        self.warnings: list[str] = []

    def on_notice(self, station: Station, notice: Notice) -> None:
        node = station.node
        if isinstance(notice, KeepTo):
            self._mac.keep_to(node, notice.windows)
        elif isinstance(notice, Follow) and notice.agreed:
            self._following[node], self._changed_ns = (station, notice.agreed), self._clock.ns
            if self._live:
                self._install(station, notice.agreed)
        elif isinstance(notice, Follow):
            self._following.pop(node, None)
            self._plane.pause(node)

    def crash(self, node: int) -> None:
        self._following.pop(node, None)
        self._plane.pause(node)
        self._plane.crash(node)

    def agreed(self) -> bool:
        """Whether each true island follows one final schedule, in which all its nodes had a say."""
        return self._all_follow(self._islands())

    def wait(self, limit_ns: int) -> None:
        """Run the clock until the nodes have agreed, or none has changed its schedule for that long."""
        clock, islands, start_ns = self._clock, self._islands(), self._clock.ns
        while not self._all_follow(islands) and clock.ns - max(start_ns, self._changed_ns) < limit_ns:
            clock.run(clock.ns + max(STEP_NS, (clock.ns - start_ns) // 64))

    def start_afresh(self) -> None:
        """After a negotiation that was cut short. A backlog would count as delivered, so it is dropped."""
        for node in range(len(self._ids)):
            self._plane.queues.discard(node, "reschedule")
        if not self._live:
            for node in sorted(self._following):
                self._install(*self._following[node])

    def execute(self, negotiated_ns: int) -> TrafficResult:
        """Measure the traffic under the schedules in force. The negotiation was over at that time."""
        plane, agreed = self._plane, self.agreed()
        agreement = Agreement(
            agreed=agreed, duration_ms=max(0, self._changed_ns - negotiated_ns) / MS, schedules=self._count
        )
        in_force = [each for each in self._installed.values() if each.timetable.followers]
        schedules = [each.agreed.schedule for each in in_force]
        slots = max((schedule.slots for schedule in schedules), default=plane.frame.slots)
        entries = sorted(entry for each in in_force for entry in self._followed(each, slots))
        carried = {name: mbps for schedule in schedules for name, mbps in schedule.carried_mbps.items()}
        earlier = 0 if self._settings.reschedule_rounds else self.earlier_collisions
        execution = measure(plane, self._settings.frames)
        self.warnings += [] if agreed else [NO_AGREEMENT]
        self.warnings += [short for each in in_force if (short := _shortfall(each.agreed))]
        if execution.collisions > earlier or self._settings.data_loss or "weak" in execution.lost_by_cause:
            self.warnings += traffic_warnings(execution, self._settings)
        return TrafficResult(
            schedule=entries,
            slots=slots,
            scheduled_mbps={name: carried.get(name, 0.0) for name in self._timeline.services},
            delivered_mbps=execution.delivered_mbps,
            collisions=execution.collisions - earlier,
            agreement=agreement,
            traffic=execution,
            delivered_series=plane.queues.deliveries.series(self._clock.ns) if self._live else None,
        )

    def _islands(self) -> list[frozenset[int]]:
        neighbours = self._timeline.network().topology.neighbours
        islands: list[frozenset[int]] = []
        for node, around in enumerate(neighbours):
            if around and not any(node in island for island in islands):
                islands.append(frozenset(hops_from(node, neighbours)))
        return islands

    def _all_follow(self, islands: list[frozenset[int]]) -> bool:
        for island in islands:
            if not island <= self._following.keys():
                return False
            first, *others = (self._following[node][1] for node in island)
            if not first.final or first.nodes != island or any(other.name != first.name for other in others):
                return False
        return True

    def _install(self, station: Station, agreed: Agreed) -> None:
        plane = self._plane
        if agreed.name not in self._installed:
            self._installed = {name: old for name, old in self._installed.items() if old.timetable.followers}
            timetable = plane.timetable(agreed.schedule.entries, agreed.frame, agreed.schedule.reservations)
            self._installed[agreed.name] = Installed(self._count, agreed, timetable)
            self._count, self.earlier_collisions = self._count + 1, plane.collisions
        installed = self._installed[agreed.name]
        plane.follow(station.node, installed.timetable, agreed.schedule.rates_mbps)
        if self._tracer:
            own = installed.by_sender.get(self._ids[station.node], ())
            self._tracer.slots(station, installed.number, own)

    def _followed(self, installed: Installed, slots: int) -> list[Entry]:
        """The entries whose senders follow them. An island with a shorter frame repeats it."""
        return [
            structs.replace(entry, slot=start + entry.slot)
            for node in sorted(installed.timetable.followers)
            for entry in installed.by_sender.get(self._ids[node], ())
            for start in range(0, slots, installed.agreed.schedule.slots)
        ]


def _shortfall(agreed: Agreed) -> str | None:
    short, share = agreed.schedule.shortfall(), agreed.frame.control_slots / agreed.frame.slots
    if short and share:
        return f"{short}; {share:.0%} of the slots are kept for control (tdma.control_share)"
    return short
