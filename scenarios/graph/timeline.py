"""What a scenario's timed events do to its network."""

from dataclasses import replace

from scenarios.graph.network import Network, net_rates, per_channel, usable_arcs
from scenarios.graph.topology import Pair, pair
from scenarios.model import Scenario, TimedEvent


class Timeline:
    """The state of the world, moved on by `apply`. Events at one time apply in the file's order."""

    def __init__(self, scenario: Scenario) -> None:
        self.listed = Network.of(scenario)
        self.events = sorted(scenario.events, key=lambda event: event.at_ms)
        self.link_mbps = list(self.listed.link_mbps)
        self.net_mbps = self.listed.net_mbps
        self.services = {service.id: service for service in self.listed.services}
        self.down: set[int] = set()
        self.cut: set[Pair] = set()
        first = {e.service: e.kind for e in reversed(self.events) if e.kind in ("start", "stop")}
        self.stopped = {service for service, kind in first.items() if kind == "start"}

    def apply(self, event: TimedEvent) -> None:
        topology = self.listed.topology
        number = topology.node_number
        match event:
            case TimedEvent(kind="crash", node=str(node)):
                self.down.add(number[node])
            case TimedEvent(kind="recover", node=str(node)):
                self.down.discard(number[node])
            case TimedEvent(kind="cut", sender=str(one), receiver=str(other)):
                self.cut.add(pair(number[one], number[other]))
            case TimedEvent(kind="mend", sender=str(one), receiver=str(other)):
                self.cut.discard(pair(number[one], number[other]))
            case TimedEvent(kind="stop"):
                self.stopped.add(event.service)
            case TimedEvent(kind="start"):
                self.stopped.discard(event.service)
            case TimedEvent(kind="demand", service=str(service), demand_mbps=demand) if demand is not None:
                self.services[service] = self.services[service]._replace(demand_mbps=demand)
            case TimedEvent(kind="capacity", sender=str(one), receiver=str(other), mbps=mbps) if (
                mbps is not None
            ):
                link = topology.link_number[number[one], number[other]]
                self.link_mbps[link] = per_channel(mbps, topology.channels, link in topology.wired)
                self.net_mbps = net_rates(self.link_mbps, topology.wired, self.listed.framing)

    def network(self) -> Network:
        """The network as it is now, with the gateways that are up and the services that are on and routed."""
        topology = self.listed.topology
        cut = self.cut | {(node, other) for node in self.down for other in topology.neighbours[node]}
        arcs = usable_arcs(self.net_mbps)
        if cut or arcs != topology.arcs:
            topology = topology.without(cut, arcs)
        uplinks = {node: mbps for node, mbps in self.listed.uplinks.items() if node not in self.down}
        if len(uplinks) < len(topology.gateways):
            topology = replace(topology, gateways=tuple(uplinks))
        network = Network(topology, tuple(self.link_mbps), (), tuple(uplinks.values()), self.listed.framing)
        on = (service for service in self.services.values() if service.id not in self.stopped)
        return replace(network, services=tuple(filter(network.has_route, on)))
