"""Follows the cells that the nodes use, and pieces together the schedule that they make."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from functools import cached_property
from math import fsum

from emulator.measurement.watch import Watch
from emulator.node.station import Station
from emulator.traffic.result import Agreement, TrafficResult
from emulator.traffic.window import TrafficWindow, longest_frame, measure_frames
from protocols.agent import MS, Notice
from protocols.forwarding import CellStatus, UseCells
from protocols.slots import Entry
from protocols.slots.packing.paths import widest_flow
from scenarios.graph.topology import Pair, hops_from


class ScheduleWatch(Watch):
    #: How many schedules have been started on. Where there is no whole schedule, each change of cells is one.
    _count = 0
    _changed_ns = 0
    #: The collisions before the last schedule.
    earlier_collisions = 0

    @cached_property
    def _statuses(self) -> dict[int, CellStatus]:
        """By node."""
        return {}

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        """Of the schedules that some node follows."""
        return {}

    def note(self, station: Station, notice: Notice) -> None:
        node = station.node
        if isinstance(notice, CellStatus):
            self._statuses[node] = notice
            if notice.nodes is not None:
                self._on_schedule(station, notice)
        elif isinstance(notice, UseCells) and not self._statuses.get(node, CellStatus(False)).schedule:
            old = self._plane.cells.timetables.get(node)
            if notice.send != old.cells.send if old else notice.send:
                self._on_new_cells()
            if self._tracer:
                self._tracer.cells(station, notice)

    def crash(self, node: int) -> None:
        self._statuses.pop(node, None)

    def changed_ns(self) -> int:
        up = len(self._plane.forwarders) - len(self._world.down)
        return self._changed_ns if sum(s.settled for s in self._statuses.values()) == up else self._clock.ns

    def agreed(self) -> bool:
        """Whether the nodes of each true island are settled, and on one schedule in which all had a say."""
        return self._all_settled(self._islands())

    def await_agreement(self, limit_ns: int) -> None:
        clock, islands, start_ns = self._clock, self._islands(), self._clock.ns
        while not self._all_settled(islands) and clock.ns - max(start_ns, self._changed_ns) < limit_ns:
            clock.run(clock.ns + max(MS, (clock.ns - start_ns) // 64))

    def _on_schedule(self, station: Station, status: CellStatus) -> None:
        numbers = self._numbers
        if status.schedule not in numbers:
            for name in numbers.keys() - {each.schedule for each in self._statuses.values()}:
                del numbers[name]
            numbers[status.schedule] = self._count
            self._on_new_cells()
        self._changed_ns = self._clock.ns
        if self._tracer:
            self._tracer.slots(station, numbers[status.schedule], status.entries)

    def _on_new_cells(self) -> None:
        self._count += 1
        self._changed_ns, self.earlier_collisions = self._clock.ns, self._plane.account.collisions

    def _islands(self) -> list[frozenset[int]]:
        neighbours = self._world.network().topology.neighbours
        islands: list[frozenset[int]] = []
        for node, around in enumerate(neighbours):
            if around and not any(node in island for island in islands):
                islands.append(frozenset(hops_from(node, neighbours)))
        return islands

    def _all_settled(self, islands: list[frozenset[int]]) -> bool:
        for island in islands:
            statuses = [self._statuses.get(node) for node in island]
            if not all(each and each.settled and each.nodes in (None, island) for each in statuses):
                return False
            if len({each.schedule for each in statuses if each}) > 1:
                return False
        return True

    def _run_on(self, stopped: bool) -> TrafficWindow:
        """A backlog from earlier schedules would count as delivered, so stopped nodes start without it."""
        for forwarder in self._plane.forwarders if stopped else ():
            forwarder.discard("reschedule")
        return measure_frames(self._plane, self._tdma.frames)

    def _result(self, window: TrafficWindow, negotiated_ns: int) -> TrafficResult:
        plane, slots = self._plane, longest_frame(self._plane)
        execution = window.execution(float(plane.frame.slot_ns / MS))
        under_all = self._tdma.reschedule_rounds or self._world.duration_ns is not None
        flowed = self._tdma.reschedule_rounds or self._protocol.quiet
        return TrafficResult(
            schedule=sorted(self._entries(slots)),
            slots=slots,
            scheduled_mbps=self._scheduled_mbps(),
            delivered_mbps=execution.delivered_mbps,
            collisions=execution.collisions - (0 if under_all else self.earlier_collisions),
            agreement=Agreement(
                agreed=self.agreed(),
                duration_ms=max(0, self._changed_ns - negotiated_ns) / MS,
                schedules=self._count,
            ),
            traffic=execution,
            delivered_series=plane.deliveries.series(self._clock.ns) if flowed else None,
        )

    def _heard_cells(self, slots: int) -> Iterator[tuple[int, int, int, int, int, int, str | None]]:
        """An entry's fields for each cell whose peer listens. A shorter frame is repeated to fill `slots`."""
        timetables = self._plane.cells.timetables
        for node, own in sorted(timetables.items()):
            for cell in sorted(own.cells.send, key=lambda cell: cell[:4]):
                for slot in (
                    range(cell.slot, slots, own.slots) if (theirs := timetables.get(cell.peer)) else ()
                ):
                    if heard_in := theirs and theirs.listens.get((slot % theirs.slots, cell.channel, node)):
                        yield slot, node, cell.peer, cell.channel, cell.radio, heard_in.radio, cell.service

    def _entries(self, slots: int) -> Iterator[Entry]:
        """Cells that are open to all of a link's services are listed under them in proportion."""
        ids, flows, listed = self._world.listed.topology.ids, self._flows(), Counter[tuple[int, int, str]]()
        for slot, sender, receiver, channel, tx, rx, service in self._heard_cells(slots):
            if service is None and (own := flows[sender, receiver]):
                service = min((listed[sender, receiver, s] / mbps, -mbps, s) for s, mbps in own.items())[2]
                listed[sender, receiver, service] += 1
            if service is not None:
                yield Entry(slot, ids[sender], ids[receiver], channel, tx, rx, service)

    def _flows(self) -> defaultdict[Pair, dict[str, float]]:
        """For each link and uplink, the Mb/s of each service that is routed over it."""
        flows: defaultdict[Pair, dict[str, float]] = defaultdict(dict)
        for forwarder in self._plane.forwarders:
            for queue in forwarder.all_queues():
                for to, branch in queue.branches.items():
                    flows[queue.node, to][queue.ledger.id] = branch.share * queue.mbps
        return flows

    def _scheduled_mbps(self) -> dict[str, float]:
        """How much of what its sources send each service's cells, cables and uplinks carry to the end."""
        plane, slots = self._plane, longest_frame(self._plane)
        frame, cell_mbps = plane.frame.with_slots(slots), defaultdict[tuple[Pair, str | None], float](float)
        for _, sender, receiver, channel, _, _, service in self._heard_cells(slots):
            cell_mbps[(sender, receiver), service] += frame.slot_mbps(
                self._world.net(sender, receiver)[channel]
            )
        rooms: defaultdict[str, dict[Pair, float]] = defaultdict(dict)
        for link, own in self._flows().items():
            shared = (plane.mbps(*link) if plane.wired(*link) else cell_mbps[link, None]) / fsum(own.values())
            for name, mbps in own.items():
                rooms[name][link] = cell_mbps[link, name] + shared * mbps
        scheduled = {}
        for name, sources in plane.sources().items():
            ledger = plane.ledgers[name]
            flow = widest_flow(rooms[name], ledger.source, ledger.destination)
            room = fsum(mbps for (sender, _), mbps in flow.items() if sender == ledger.source)
            scheduled[name] = min(room, fsum(source.mbps for source in sources))
        return scheduled
