"""The routing daemon of a Wi-Fi node. It floods link rates, and tells its node where packets go."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from protocols.agent import Effect, Effects, FlowKey, Holding, Learnt, Pace, Setup, nanoseconds
from protocols.alarm import Alarm
from protocols.forwarding import Tune, UseRoutes
from protocols.membership.member import Member
from protocols.membership.view import Island, Records, network_of
from protocols.radio import MAX_BODY_BYTES
from protocols.transport.messages import Packet
from protocols.wifi.routing import Hop, RoutePlan, first_channels, plan
from scenarios import InputError, Scenario
from scenarios.graph.network import Network
from scenarios.graph.topology import INTERNET


class Wifi(Member):
    """Keeps its own frames to its first radio."""

    discloses = True
    scheduled = False
    #: As routing daemons do, it leaves the air to the data.
    least_pause = 20

    def __init__(self, setup: Setup) -> None:
        super().__init__(replace(setup, radio=setup.radio._replace(channels=setup.radio.channels[:1])))
        self._holding = Holding()
        self._table: Sequence[Effect] = ()
        self._booted_ns = self._known = self._starts_ns = 0
        self._start = Alarm("start")
        self._forwarding = False

    def start(self, now: int) -> Iterator[Effect]:
        setup, self._booted_ns = self.setup, now
        radios, channels = setup.topology.radios[setup.node], setup.topology.channels
        yield Tune(first_channels(radios, channels, setup.radio.channels[0]))
        yield from super().start(now)

    def on_view(self, now: int, island: Island) -> Iterator[Effect]:
        """With routes in place, hellos slow down to heartbeats and leave the air to the data."""
        setup, records = self.setup, frozenset(self.database.records.values())
        network, (routes, channels) = setup.memo(_planned, island, records, setup.radio.channels[0])
        hops = {name: hop for name, route in routes.items() for hop in route if hop.sender == setup.node}
        demands = {service.id: service.demand_mbps for service in network.services}
        own = {s.id: s.demand_mbps for s in network.services if s.owner == setup.node and s.id in routes}
        fetch = {name: demands[name] for name in routes if routes[name][0][:2] == (INTERNET, setup.node)}
        next_hops = {name: {hop.receiver: demands[name]} for name, hop in hops.items()}
        by_radio = {name: hop.channel for name, hop in hops.items() if hop.channel is not None}
        self._table = UseRoutes(own, next_hops, fetch, by_radio), Tune(channels[setup.node])
        self._holding = Holding(own, _offered(network, hops, fetch))
        yield Learnt(island.topology, island.services, island.nodes, island.unit_mbps)
        if len(island.nodes) > self._known and not self._forwarding:
            self._known, self._starts_ns = len(island.nodes), now + self._grace_ns(now)
        yield from self._forward(now)
        yield Pace("timer")
        yield from self.set_quiet(now, True)

    def on_timer(self, now: int, name: str) -> Iterator[Effect]:
        if self._start.rings(now, name):
            yield from self._forward(now)
        yield from super().on_timer(now, name)

    def on_packet(self, now: int, sender: int, packet: Packet) -> Effects:
        return None

    def heard(self, now: int, neighbour: int) -> None:
        """A data frame or its acknowledgement has come, which is as good as a hello."""
        if neighbour in self.detector.heard_at:
            self.detector.heard_at[neighbour] = now

    def holding(self) -> Holding:
        return self._holding

    @classmethod
    def preflight(cls, scenario: Scenario) -> Sequence[str]:
        if scenario.medium.access == "tdma":
            raise InputError(
                'medium.access = "tdma" needs slots, and "wifi" has none; give "csma" or "ideal"'
            )
        if (size := scenario.tdma.packet_bytes or 0) > MAX_BODY_BYTES:
            raise InputError(
                f'tdma.packet_bytes = {size} does not fit into a frame of "wifi"; '
                f"give {MAX_BODY_BYTES} or less"
            )
        return ()

    def _grace_ns(self, now: int) -> int:
        """Where the map was slow to come, others still lack theirs, and the first data would drown it."""
        return max(0, now - self._booted_ns - nanoseconds(self.setup.settings.dead_ms)) // 2

    def _forward(self, now: int) -> Iterable[Effect]:
        self._forwarding = now >= self._starts_ns
        return self._table if self._forwarding else self._start.by(now, self._starts_ns)


def _offered(network: Network, hops: Mapping[str, Hop], fetch: Mapping[str, float]) -> dict[FlowKey, float]:
    """The flows that the demands would make at a node, if the air carried them all."""
    flows: defaultdict[FlowKey, float] = defaultdict(float)
    for service in network.services:
        if hop := hops.get(service.id):
            flows[service.commodity, hop.receiver, hop.channel or 0] += service.demand_mbps
        if service.id in fetch:
            flows[service.commodity, INTERNET, 0] += service.demand_mbps
    return dict(flows)


def _planned(island: Island, records: Records, common: int) -> tuple[Network, RoutePlan]:
    network = network_of(island, records)
    return network, plan(network, common)
