"""Asks the nodes for schedules, and runs the traffic through them."""

from collections.abc import Mapping, Sequence

from msgspec import structs

from emulator.engine.station import Station
from emulator.medium.medium import Medium
from emulator.traffic.committee import Committee
from emulator.traffic.execution import measure
from emulator.traffic.figures import Execution
from emulator.traffic.plane.forwarding import DataPlane
from emulator.traffic.plane.timetable import Timetable
from emulator.traffic.result import Agreement, TrafficResult
from protocols.agent import MS, Holding, Local
from protocols.slots import Entry, Schedule, Superframe
from protocols.slots.agreement.messages import Wave
from scenarios import TimedEvent
from scenarios.graph.timeline import Timeline
from scenarios.graph.topology import Topology
from traces import events

NO_AGREEMENT = (
    "the nodes could not agree on slots, because their messages did not get through; "
    "a node without a schedule sends no data"
)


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

    def __init__(self, medium: Medium, timeline: Timeline) -> None:
        self._medium, self._timeline, self._settings = medium, timeline, medium.scenario.tdma
        self._frame = Superframe.of(medium.scenario, timeline.listed)
        self._plane = DataPlane(
            medium.clock, medium.scenario, timeline, self._frame, medium.seed, medium.tracer
        )
        self._committee = Committee(medium, self._frame, self._on_change)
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
            self._committee.brief(holdings, stations, locals)
            self._committee.begin(urgent=False)

    def on_events(self, events: Sequence[TimedEvent]) -> None:
        """The timeline has just applied these."""
        for event in events:
            if event.kind in ("crash", "recover") and event.node is not None:
                self._power(self._medium.topology.node_number[event.node], event.kind == "recover")
        self._plane.refresh()

    def finish(
        self, holdings: Mapping[int, Holding], stations: Mapping[int, Station], locals: Sequence[Local]
    ) -> TrafficResult:
        """The protocol's stations have stopped. Agree on slots, and execute them."""
        clock, committee, plane = self._medium.clock, self._committee, self._plane
        start_ns, topology = clock.ns, self._timeline.network().topology
        committee.brief(holdings, stations, locals)
        agreed = committee.conclude(topology)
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
            self._committee.dismiss(self._committee.stations.keys() & {node})
            self._plane.crash(node)
        elif node not in self._committee.stations:
            self._plane.pause(node)

    def _on_change(self, station: Station) -> None:
        if self._settings.reschedule_rounds:
            self._install(station)

    def _start_afresh(self, topology: Topology) -> None:
        """A backlog from older schedules would count as delivered by the last one, so it is dropped."""
        for node in range(len(topology.ids)):
            self._plane.queues.discard(node, "reschedule")
            if node not in self._committee.stations or not topology.neighbours[node]:
                self._plane.pause(node)
            elif not self._settings.reschedule_rounds:
                self._install(self._committee.stations[node])
        self._committee.dismiss(self._committee.stations)

    def _install(self, station: Station) -> None:
        agent = self._committee.agents[station.node]
        if agent.schedule is None:
            self._plane.pause(station.node)
            return
        if agent.agreed_in not in self._installed:
            frame = self._frame.with_slots(agent.schedule.slots)
            channel = self._medium.scenario.medium.control_channel
            timetable = Timetable(agent.schedule.entries, frame, self._timeline, channel)
            self._installed = {wave: old for wave, old in self._installed.items() if old.timetable.followers}
            self._installed[agent.agreed_in] = Installed(self._schedules, agent.schedule, timetable)
            self._schedules += 1
        installed = self._installed[agent.agreed_in]
        self._plane.follow(station.node, installed.timetable, agent.schedule.rates_mbps)
        self._trace(station, installed)

    def _trace(self, station: Station, installed: Installed) -> None:
        if tracer := self._medium.tracer:
            name, causes = (
                self._medium.topology.ids[station.node],
                () if station.cause is None else (station.cause,),
            )
            for e in installed.by_sender.get(name, ()):
                head = (tracer.next_id(), self._medium.clock.ns, name, causes, installed.number)
                tracer.write(
                    events.Slot(*head, e.slot, e.receiver, e.channel, e.tx_radio, e.rx_radio, e.service)
                )

    def _followed(self, installed: Installed, slots: int) -> list[Entry]:
        """The entries whose senders follow them. An island with a shorter frame repeats it."""
        ids = self._medium.topology.ids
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
        if execution.collisions:
            tdma = self._settings
            guard_us = 2 * tdma.drift_ppm * tdma.sync_ms / 1000
            cure = f"; tdma.guard_us = {guard_us:g} would cover the drift" if guard_us > tdma.guard_us else ""
            self.warnings.append(
                f"{execution.collisions:,} of {execution.transmissions:,} data transmissions collided{cure}"
            )
