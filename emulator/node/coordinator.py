"""Hosts a slot agent on every live node, beside its protocol, and sees whether they have agreed."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from emulator.kernel.streams import stream
from emulator.mac.mac import Mac
from emulator.node.station import Station, StationTracer
from protocols.agent import MS, Holding, Local, Pace, nanoseconds
from protocols.memo import Memo
from protocols.slots import Superframe
from protocols.slots.agreement.agent import SlotAgent
from protocols.slots.agreement.records import Knowledge
from protocols.slots.agreement.repeats import Timing
from scenarios.graph.topology import Topology, hops_from
from scenarios.settings import MediumSettings

PORT = "slots"
#: What a round trip may spend in queues, on top of the delays that the medium is set up with:
#: this long, and a short frame for each neighbour at either end.
QUEUEING_NS = 8 * MS
SHORT_FRAME_BYTES = 80
ATTEMPTS = 3


class ScheduleCoordinator:
    """`on_change` is called with a station whose agent has stopped, or has started on a schedule."""

    def __init__(
        self,
        mac: Mac,
        topology: Topology,
        settings: MediumSettings,
        frame: Superframe,
        seed: int,
        tracer: StationTracer | None,
        on_change: Callable[[Station], None],
    ) -> None:
        self.stations: dict[int, Station] = {}
        self.agents: dict[int, SlotAgent] = {}
        self._mac, self._frame, self._on_change = mac, frame, on_change
        self._ids, self._seed, self._tracer = topology.ids, seed, tracer
        self._timing = _timing(mac, topology, settings)
        self._memo = Memo(8)
        self._shares: dict[int, tuple[Holding, Local]] = {}

    def brief(
        self, holdings: Mapping[int, Holding], hosts: Mapping[int, Station], locals: Sequence[Local]
    ) -> None:
        """Give each node's slot agent what that node's own protocol holds."""
        for node in sorted(hosts):
            self._shares[node] = holdings.get(node, Holding()), locals[node]
            if node not in self.stations:
                self._boot(hosts[node])

    def begin(self, urgent: bool) -> None:
        for node in sorted(self.stations):
            self.stations[node].tell(self.agents[node].begin, urgent)

    def conclude(self, topology: Topology) -> bool:
        """Run the clock until the nodes have agreed, or have given up. `topology` is the true map."""
        medium, clock = self._mac.medium, self._mac.medium.clock
        # A wave goes by its start, so this one must not share that with an earlier one.
        clock.run(clock.ns + 1)
        for _ in range(ATTEMPTS):
            start_ns = clock.ns
            self.begin(urgent=True)
            clock.run(start_ns + 1)
            while self._mac.busy or any(agent.busy for agent in self.agents.values()):
                clock.run(clock.ns + self._timing.round_trip_ns // 16)
            if all(self._agreed(island, start_ns) for island in self._islands(topology)):
                return True
            if medium.last_delivery_ns <= start_ns:
                break
        return False

    def dismiss(self, nodes: Iterable[int]) -> None:
        for node in sorted(nodes):
            self.stations.pop(node).stop()
            del self.agents[node]

    def round_ended(self, station: Station) -> None:
        self._on_change(station)

    def pace_set(self, station: Station, pace: Pace) -> None:
        """Slot agents have no rounds."""

    def _boot(self, host: Station) -> None:
        node = host.node
        random = stream(self._seed, PORT, self._ids[node], str(self._mac.medium.clock.ns))
        self.agents[node] = SlotAgent(
            replace(host.agent.setup, random=random, memo=self._memo),
            self._frame,
            self._timing,
            lambda: Knowledge(*self._shares[node], host.agent.believed_topology()),
        )
        self.stations[node] = Station(self._mac, node, self.agents[node], PORT, self, self._tracer)

    def _islands(self, topology: Topology) -> list[list[int]]:
        islands: list[list[int]] = []
        seen: set[int] = set()
        for node in sorted(self.agents):
            if node not in seen and topology.neighbours[node]:
                islands.append(list(hops_from(node, topology.neighbours)))
                seen.update(islands[-1])
        return islands

    def _agreed(self, island: list[int], since_ns: int) -> bool:
        agents = [self.agents[node] for node in island]
        wave = agents[0].agreed_in
        same = all(agent.agreed_in == wave and agent.schedule is not None for agent in agents)
        return same and wave.start_ns >= since_ns and agents[0].voices == len(island)


def _timing(mac: Mac, topology: Topology, settings: MediumSettings) -> Timing:
    hop_ns = mac.medium.longest_delay_ns + nanoseconds(settings.jitter_ms) + 2 * mac.turn_ns
    byte_ns = max(8000 / settings.control_mbps, mac.turn_ns / mac.radio(0).mtu_bytes)
    crowd_ns = round(max(map(len, topology.neighbours)) * SHORT_FRAME_BYTES * byte_ns)
    return Timing(QUEUEING_NS + 2 * (hop_ns + crowd_ns), round(byte_ns))
