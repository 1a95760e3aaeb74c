"""Asks the nodes for schedules, and runs the traffic through them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

from msgspec import structs

from emulator.mac.mac import Mac
from emulator.node.coordinator import ScheduleCoordinator
from emulator.node.station import Station, StationTracer
from emulator.traffic.execution import measure, traffic_warnings
from emulator.traffic.figures import Execution
from emulator.traffic.plane.forwarding import DataPlane
from emulator.traffic.plane.timetable import Timetable
from emulator.traffic.result import Agreement, TrafficResult
from protocols.agent import MS, Holding, Local
from protocols.slots import Entry, Schedule
from protocols.slots.agreement.messages import Wave
from protocols.slots.control import Windows, control_windows
from scenarios import TimedEvent
from scenarios.graph.topology import Topology
from scenarios.settings import MediumSettings, TdmaSettings

NO_AGREEMENT = (
    "the nodes could not agree on slots, because their messages did not get through; "
    "a node without a schedule sends no data"
)


class ScheduleTracer(StationTracer, Protocol):
    def slots(self, station: Station, schedule: int, entries: Iterable[Entry]) -> None: ...


class Installed:
    """A schedule that some nodes have started on."""

    def __init__(self, number: int, schedule: Schedule, timetable: Timetable) -> None:
        self.number, self.schedule, self.timetable = number, schedule, timetable
        self.by_sender: dict[str, list[Entry]] = {}
        for entry in schedule.entries:
            self.by_sender.setdefault(entry.sender, []).append(entry)


class Traffic:
    """`stations` are those of the nodes that are up; `holdings` and `locals` go by node too.

    Without `tdma.reschedule_rounds`, traffic starts only when slot agreement is over.
    """

    def __init__(
        self,
        mac: Mac,
        plane: DataPlane,
        medium: MediumSettings,
        settings: TdmaSettings,
        seed: int,
        tracer: ScheduleTracer | None,
    ) -> None:
        self._mac, self._medium, self._settings, self._tracer = mac, mac.medium, settings, tracer
        self._plane, self._timeline, self._frame = plane, plane.timeline, plane.frame
        self._topology = topology = plane.timeline.listed.topology
        self._coordinator = ScheduleCoordinator(
            mac, topology, medium, self._frame, seed, tracer, self._on_change
        )
        self._installed: dict[Wave, Installed] = {}
        self._schedules = 0
        #: Added to the result's warnings after `finish`.
        self.warnings: list[str] = []

    def on_round(
        self,
        number: int,
        holdings: Mapping[int, Holding],
        stations: Mapping[int, Station],
        locals: Sequence[Local],
    ) -> None:
        """A round has passed, and the run goes on."""
        if self._settings.reschedule_rounds and number % self._settings.reschedule_rounds == 0:
            self._coordinator.brief(holdings, stations, locals)
            self._coordinator.begin(urgent=False)

    def on_events(self, events: Sequence[TimedEvent]) -> None:
        """The timeline has just applied these."""
        for event in events:
            if event.kind in ("crash", "recover") and event.node is not None:
                self._power(self._topology.node_number[event.node], event.kind == "recover")
        self._plane.refresh()

    def finish(
        self, holdings: Mapping[int, Holding], stations: Mapping[int, Station], locals: Sequence[Local]
    ) -> TrafficResult:
        """The protocol's stations have stopped. Agree on slots, and execute them."""
        clock, coordinator, plane = self._medium.clock, self._coordinator, self._plane
        start_ns, topology = clock.ns, self._timeline.network().topology
        coordinator.brief(holdings, stations, locals)
        agreed = coordinator.conclude(topology)
        duration_ms = (
            max(start_ns, self._medium.last_sent_ns, self._medium.last_delivery_ns) - start_ns
        ) / MS
        self._start_afresh(topology)
        execution = measure(plane, self._settings.frames)
        in_force = [each for each in self._installed.values() if each.timetable.followers]
        slots = max((each.schedule.slots for each in in_force), default=self._frame.slots)
        carried = {name: mbps for each in in_force for name, mbps in each.schedule.carried_mbps.items()}
        self._warn(agreed, in_force, execution)
        return TrafficResult(
            schedule=sorted(entry for each in in_force for entry in self._followed(each, slots)),
            slots=slots,
            scheduled_mbps={name: carried.get(name, 0.0) for name in self._timeline.services},
            delivered_mbps=execution.delivered_mbps,
            collisions=execution.collisions,
            agreement=Agreement(agreed=agreed, duration_ms=duration_ms, schedules=self._schedules),
            traffic=execution,
            delivered_series=plane.queues.deliveries.series(clock.ns)
            if self._settings.reschedule_rounds
            else None,
        )

    def _power(self, node: int, on: bool) -> None:
        if not on:
            self._coordinator.dismiss(self._coordinator.stations.keys() & {node})
            self._plane.crash(node)
        elif node not in self._coordinator.stations:
            self._plane.pause(node)

    def _on_change(self, station: Station) -> None:
        if self._settings.reschedule_rounds:
            self._install(station)

    def _start_afresh(self, topology: Topology) -> None:
        """A backlog from older schedules would count as delivered by the last one, so it is dropped."""
        for node in range(len(topology.ids)):
            self._plane.queues.discard(node, "reschedule")
            if node not in self._coordinator.stations or not topology.neighbours[node]:
                self._plane.pause(node)
            elif not self._settings.reschedule_rounds:
                self._install(self._coordinator.stations[node])
        self._coordinator.dismiss(self._coordinator.stations)

    def _install(self, station: Station) -> None:
        agent = self._coordinator.agents[station.node]
        if agent.schedule is None:
            self._plane.pause(station.node)
            self._mac.keep_to(station.node, Windows.of(self._frame))
            return
        if agent.agreed_in not in self._installed:
            frame = self._frame.with_slots(agent.schedule.slots)
            timetable = self._plane.timetable(agent.schedule.entries, frame)
            self._installed = {wave: old for wave, old in self._installed.items() if old.timetable.followers}
            self._installed[agent.agreed_in] = Installed(self._schedules, agent.schedule, timetable)
            self._schedules += 1
        installed = self._installed[agent.agreed_in]
        self._plane.follow(station.node, installed.timetable, agent.schedule.rates_mbps)
        if self._frame.control_slots:
            believed, channels = agent.setup.topology, agent.setup.radio.channels
            frame, entries = installed.timetable.frame, agent.schedule.entries
            self._mac.keep_to(station.node, control_windows(believed, frame, entries, station.node, channels))
        if self._tracer:
            own = installed.by_sender.get(self._topology.ids[station.node], ())
            self._tracer.slots(station, installed.number, own)

    def _followed(self, installed: Installed, slots: int) -> list[Entry]:
        """The entries whose senders follow them. An island with a shorter frame repeats it."""
        ids = self._topology.ids
        return [
            structs.replace(entry, slot=start + entry.slot)
            for node in sorted(installed.timetable.followers)
            for entry in installed.by_sender.get(ids[node], ())
            for start in range(0, slots, installed.schedule.slots)
        ]

    def _warn(self, agreed: bool, in_force: list[Installed], execution: Execution) -> None:
        if not agreed:
            self.warnings.append(NO_AGREEMENT)
        share = f"{self._settings.control_share:.0%} of the slots are kept for control (tdma.control_share)"
        why = f"; {share}" if self._frame.control_slots else ""
        self.warnings += [short + why for each in in_force if (short := each.schedule.shortfall())]
        self.warnings += traffic_warnings(execution, self._settings)
