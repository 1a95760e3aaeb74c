"""Switches nodes on and off, and hosts on each its protocol and, beside a plain `Agent`, a companion."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Protocol

from emulator.mac.mac import Mac
from emulator.node.setups import Setups
from emulator.node.station import Onlooker, Station, StationTracer
from protocols.agent import Agent, Holding, Learnt, Local, Notice, Pace
from protocols.allocator import Allocator
from protocols.companion import Companion
from protocols.membership.member import Member
from scenarios.settings import ProtocolSettings

PROTOCOL_PORT, COMPANION_PORT = "protocol", "slots"


class Roll(Onlooker, Protocol):
    """Is told which nodes are up, and what they have come to."""

    def join(self, station: Station) -> None: ...

    def leave(self, node: int) -> None: ...

    def learnt(self, node: int, view: Learnt) -> None: ...

    def companion_quiet(self, node: int, quiet: bool) -> None: ...


class Nodes:
    """With `live`, schedules are agreed while the protocol runs, so companions are there from the start."""

    def __init__(
        self,
        mac: Mac,
        setups: Setups,
        agent_class: type[Agent],
        settings: ProtocolSettings,
        live: bool,
        roll: Roll,
        on_notice: Callable[[Station, Notice], None],
        tracer: StationTracer | None,
    ) -> None:
        #: Of the nodes that are up: the protocol's station, and the companion's.
        self.stations: dict[int, Station] = {}
        self.companions: dict[int, Station] = {}
        self._mac, self._setups, self._class, self._roll = mac, setups, agent_class, roll
        self._on_notice, self._tracer = on_notice, tracer
        self._plain = not issubclass(agent_class, Member)
        self._waits_for_map = self._plain and settings.knowledge == "discovered" and agent_class.discovery
        self._accompanied = self._plain and (live or self._waits_for_map)
        self._locals: dict[int, Local] = {}

    def update(self, locals: Mapping[int, Local], down: set[int], recovered: bool, cause: int | None) -> None:
        """Switch on the nodes that are off but not `down`, and tell the others what has changed at them."""
        for node, local in sorted(locals.items()):
            before = self._locals.get(node)
            if node in down or local == before:
                continue
            self._locals[node] = local
            if before is None:
                self._boot(node, recovered, cause)
            else:
                for station in self._hosted(node):
                    station.tell(station.agent.change, local, cause=cause)

    def crash(self, node: int) -> None:
        if self._locals.pop(node, None):
            for station in self._hosted(node):
                station.stop()
            self._mac.reset(node)
            self.companions.pop(node, None)
            if self.stations.pop(node, None):
                self._roll.leave(node)

    def conclude(self, after_events: bool) -> None:
        """End the negotiation from outside. The nodes then agree on slots for what they hold."""
        for node in sorted(self._locals):
            if self._plain and node in self.stations:
                self.stations[node].stop()
            if self._plain and node not in self.companions:
                self._accompany(node, after_events, None)
            station = self.companions.get(node) or self.stations[node]
            if isinstance(station.agent, Allocator):
                station.tell(station.agent.conclude)

    def stop(self) -> None:
        for station in (*self.stations.values(), *self.companions.values()):
            station.stop()

    def round_ended(self, station: Station) -> None:
        """Companions have no rounds."""

    def pace_set(self, station: Station, pace: Pace) -> None:
        self._roll.companion_quiet(station.node, pace.by == "quiet")

    def _hosted(self, node: int) -> list[Station]:
        return [each[node] for each in (self.stations, self.companions) if node in each]

    def _boot(self, node: int, recovered: bool, cause: int | None) -> None:
        if not self._waits_for_map:
            self._host(self._class(self._setups.of(node, self._locals[node], recovered)), cause)
        if self._accompanied:
            self._accompany(node, recovered, cause)

    def _host(self, agent: Agent, cause: int | None) -> None:
        node = agent.setup.node
        station = Station(self._mac, node, agent, PROTOCOL_PORT, self._roll, self._tracer, self._notice)
        self.stations[node], station.cause = station, cause
        self._roll.join(station)

    def _accompany(self, node: int, recovered: bool, cause: int | None) -> None:
        def holding() -> Holding:
            return self.stations[node].agent.holding() if node in self.stations else Holding()

        companion = Companion(self._setups.of(node, self._locals[node], recovered, COMPANION_PORT), holding)
        station = Station(self._mac, node, companion, COMPANION_PORT, self, self._tracer, self._notice)
        self.companions[node], station.cause = station, cause

    def _notice(self, station: Station, notice: Notice) -> None:
        if not isinstance(notice, Learnt):
            self._on_notice(station, notice)
            return
        node = station.node
        self._roll.learnt(node, notice)
        if self._waits_for_map:
            bare = self._setups.of(node, self._locals[node], station.agent.setup.recovered)
            setup = replace(
                bare, topology=notice.topology, services=notice.services, unit_mbps=notice.unit_mbps
            )
            if host := self.stations.get(node):
                host.tell(host.agent.learn, setup, cause=station.cause)
            else:
                self._host(self._class(setup), station.cause)
