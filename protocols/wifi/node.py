"""The routing daemon of a Wi-Fi node. It floods link rates, and tells its node where packets go."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from protocols.agent import Effect, Effects, FlowKey, Holding, Learnt, Notice, Pace, Setup
from protocols.membership.member import Member
from protocols.membership.view import Island, Records, network_of
from protocols.transport.messages import Packet
from protocols.wifi.routing import Hop, Plan, plan
from scenarios.graph.network import Network
from scenarios.graph.topology import INTERNET


class ForwardingTable(Notice):
    """What a node does with packets from now on."""

    #: By service.
    hops: Mapping[str, Hop]
    #: The downloads that enter the mesh here.
    downloads: tuple[str, ...]
    #: Of its radios.
    channels: tuple[int, ...]


class Wifi(Member):
    discloses = True

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._holding = Holding()

    def on_view(self, now: int, island: Island) -> Iterator[Effect]:
        """With routes in place, hellos slow down to heartbeats and leave the air to the data."""
        setup, records = self.setup, frozenset(self.database.records.values())
        network, (routes, channels) = setup.memo(_planned, island, records, setup.radio.channels[0])
        hops = {name: hop for name, route in routes.items() for hop in route if hop.sender == setup.node}
        downloads = tuple(name for name, route in routes.items() if route[0][:2] == (INTERNET, setup.node))
        table = ForwardingTable(hops, downloads, channels[setup.node])
        own = (s for s in network.services if s.owner == setup.node and s.id in routes)
        self._holding = Holding({s.id: s.demand_mbps for s in own}, _offered(network, table))
        yield Learnt(island.topology, island.services, island.nodes, island.unit_mbps)
        yield table
        yield Pace("timer")
        yield from self.set_quiet(now, True)

    def on_packet(self, now: int, sender: int, packet: Packet) -> Effects:
        return None

    def sign_of_life(self, now: int, neighbour: int) -> None:
        """A data frame or its acknowledgement has come, which is as good as a hello."""
        if neighbour in self.detector.heard_at:
            self.detector.heard_at[neighbour] = now

    def holding(self) -> Holding:
        return self._holding


def _offered(network: Network, table: ForwardingTable) -> dict[FlowKey, float]:
    """The flows that the demands would make at a node, if the air carried them all."""
    flows: defaultdict[FlowKey, float] = defaultdict(float)
    for service in network.services:
        if hop := table.hops.get(service.id):
            flows[service.commodity, hop.receiver, hop.channel or 0] += service.demand_mbps
        if service.id in table.downloads:
            flows[service.commodity, INTERNET, 0] += service.demand_mbps
    return dict(flows)


def _planned(island: Island, records: Records, common: int) -> tuple[Network, Plan]:
    network = network_of(island, records)
    return network, plan(network, common)
