"""One node's data plane. It knows the routes and cells that its own agent gave it, and nothing else."""

from collections.abc import Callable, Container, Mapping
from math import fsum
from typing import NamedTuple

from emulator.kernel.clock import Clock
from emulator.kernel.lazy import Lazy
from emulator.kernel.streams import stream
from emulator.mac.data import DropCause
from emulator.traffic.ledger import Ledger
from emulator.traffic.policy import Policy
from emulator.traffic.ports import LinePort, Port
from emulator.traffic.queues import PacketSource, RouteBranch, ServiceQueue
from protocols.agent import MS
from protocols.forwarding import UseRoutes
from protocols.slots.packing.routing import real
from scenarios.graph.topology import INTERNET

#: Packets that have no next hop are dropped at a change of routes once they are this old.
STALE_NS = 1000 * MS


class Surroundings(NamedTuple):
    """What a forwarder is connected to."""

    clock: Clock
    ledgers: Mapping[str, Ledger]
    #: The services whose applications send nothing at present.
    stopped: Container[str | None]
    gateways: tuple[int, ...]
    seed: int
    #: The port from a sender to a receiver, given the channel on which the packets are to contend, if any.
    port: Callable[[int, int, int | None], Port]
    #: The queue that a service's packets join when they reach a node.
    queue_at: Callable[[int, str], ServiceQueue]


class Forwarder:
    """A gateway also stands for the far end of its uplink, where the downloads that it fetches set out."""

    def __init__(self, node: int, policy: Policy, around: Surroundings) -> None:
        self.node, self.routes = node, UseRoutes()
        self._policy, self._around = policy, around
        #: By service: its queue here, and for a download that at the far end of the uplink.
        self.queues = Lazy[str, ServiceQueue](lambda service: self._queue(node, service))
        self.downloads = Lazy[str, ServiceQueue](lambda service: self._queue(INTERNET, service))
        self._ports: dict[RouteBranch, Port] = {}

    def use(self, routes: UseRoutes) -> None:
        self.routes = routes
        for service in dict.fromkeys([*self.queues, *routes.next_hops, *routes.rates]):
            next_hops, channel = routes.next_hops.get(service, {}), routes.channels.get(service)
            self._route(self.queues[service], routes.rates.get(service, 0.0), next_hops, channel)
        for service in dict.fromkeys([*self.downloads, *routes.fetch]):
            mbps = routes.fetch.get(service, 0.0)
            self._route(self.downloads[service], mbps, {self.node: mbps}, None)

    def hold_for(self, hold_ns: float) -> None:
        """Size the queues for this time from now on."""
        if hold_ns != self._policy.hold_ns:
            self._policy = self._policy._replace(hold_ns=hold_ns)
            for queue in self.all_queues():
                queue.fill()
                queue.policy = self._policy

    def discard(self, cause: DropCause) -> None:
        for queue in self.all_queues():
            queue.fill()
            queue.ledger.drop(queue.node, queue.clear(), cause)

    def all_queues(self) -> list[ServiceQueue]:
        return [*self.queues.values(), *self.downloads.values()]

    def _queue(self, node: int, service: str) -> ServiceQueue:
        around = self._around
        queue = ServiceQueue(node, around.ledgers[service], self._policy)
        if node == queue.ledger.source:
            number = around.gateways.index(self.node) if node == INTERNET else 0
            phase = float if self._policy.scheduled else stream(around.seed, "source", service).random
            queue.source = PacketSource(queue, number, around.clock, phase)
        return queue

    def _route(
        self, queue: ServiceQueue, mbps: float, next_hops: Mapping[int, float], channel: int | None
    ) -> None:
        around, policy = self._around, self._policy
        queue.fill()
        if queue.length and not queue.branches:
            first, _, train, _ = queue.runs[0]
            if around.clock.ns - train.born_ns(first) > STALE_NS:
                queue.ledger.drop(queue.node, queue.clear(), policy.left_behind)
        next_hops = {to: part for to, part in next_hops.items() if real(part)}
        ports = {to: around.port(queue.node, to, channel) for to in next_hops}
        for to, branch in list(queue.branches.items()):
            if self._ports[branch] is not ports.get(to):
                self._ports.pop(queue.branches.pop(to)).detach(branch)
        queue.mbps, queue.outlets = fsum(next_hops.values()), []
        for to, port in ports.items():
            if to not in queue.branches:
                onward = None if to == queue.ledger.destination else around.queue_at(to, queue.ledger.id)
                queue.branches[to] = RouteBranch(queue, to, onward)
            branch = queue.branches[to]
            branch.share, self._ports[branch] = next_hops[to] / queue.mbps, port
            if branch.share == 1:
                branch.due = 0.0
            port.attach(branch, next_hops[to] if policy.scheduled else 1.0)
            if isinstance(port, LinePort):
                queue.outlets.append((port, branch))
        if queue.source:
            mbps = 0.0 if queue.ledger.id in around.stopped else real(mbps)
            # Packets sized for a rate far beyond what the next hops take would never fit into a cell.
            queue.source.set_rate(mbps, policy.packet_bits(min(mbps, 2 * queue.mbps or mbps)))
        queue.announce()
