"""What each node is set up with."""

from statistics import median

from emulator.kernel.streams import stream
from emulator.mac.mac import Mac
from protocols.agent import Listing, Local, Setup
from protocols.memo import Memo
from protocols.slots.superframe import Superframe
from scenarios.dynamics.world import World
from scenarios.graph.topology import NOWHERE, Topology
from scenarios.settings import ProtocolSettings, TdmaSettings


class Setups:
    def __init__(
        self,
        mac: Mac,
        timeline: World,
        settings: ProtocolSettings,
        tdma: TdmaSettings,
        frame: Superframe,
        seed: int,
    ) -> None:
        self._mac, self._timeline, self._settings = mac, timeline, settings
        self._tdma, self._frame, self._seed, self._memo = tdma, frame, seed, Memo()
        self._shares_memo = not mac.serialises
        self._topology = timeline.listed.topology
        self._bare = settings.knowledge == "discovered"
        faults = timeline.links_may_fail
        #: Whether nodes watch their neighbours.
        self.watch = settings.detect == "on" or (settings.detect == "auto" and (self._bare or faults))
        self._unit_mbps = median(timeline.listed.arc_mbps.tolist() or [max(timeline.other_net_mbps) or 1.0])
        self._owned: list[list[str]] = [[] for _ in self._topology.ids]
        for service in timeline.services.values():
            self._owned[service.owner].append(service.id)
        self._listings = tuple(
            Listing(s.id, s.source, s.destination, s.weight, s.id not in timeline.stopped)
            for s in timeline.listed.services
        )

    def local(self, node: int, floor_scale: float) -> Local:
        """What a node knows of its own position, links and services now. Slots have net rates."""
        timeline = self._timeline
        slotted = self._mac.scheduled
        rates = timeline.net_mbps if slotted else timeline.link_mbps
        owned = (timeline.services[name] for name in self._owned[node] if name not in timeline.stopped)
        return Local(
            {receiver: rates[link] for receiver, link in timeline.links_from[node].items()},
            services := tuple(owned),
            floor_scale if services else 1.0,
            timeline.positions[node],
            node in timeline.mobile,
            timeline.other_net_mbps if slotted else timeline.other_mbps,
        )

    def of(self, node: int, local: Local, recovered: bool, purpose: str = "agent") -> Setup:
        """`purpose` names the random stream."""
        topology = self._topology
        own_mbps = [mbps for rates in local.link_mbps.values() for mbps in rates if mbps]
        return Setup(
            node=node,
            topology=_alone(topology, node) if self._bare else topology,
            services=() if self._bare else self._listings,
            local=local,
            settings=self._settings,
            unit_mbps=median(own_mbps or [1.0]) if self._bare else self._unit_mbps,
            watch=self.watch,
            recovered=recovered,
            turn_ns=self._mac.turn_ns,
            random=stream(self._seed, purpose, topology.ids[node], str(self._mac.medium.clock.ns)),
            memo=self._memo if self._shares_memo else Memo(),
            radio=self._mac.radio(node),
            wired=frozenset(
                to for to in local.link_mbps if topology.link_number.get((node, to)) in topology.wired
            ),
            uplink_mbps=self._timeline.listed.uplinks.get(node, 0.0),
            tdma=self._tdma,
            superframe=self._frame,
        )


def _alone(topology: Topology, node: int) -> Topology:
    """A map of one node. Its number is its address, so the lower numbers are there as blanks."""
    return Topology(
        ids=("",) * node + (topology.ids[node],),
        positions=(NOWHERE,) * node + (topology.positions[node],),
        radios=(1,) * node + (topology.radios[node],),
        links=(),
        arcs=(),
        settings=topology.settings,
        gateways=(node,) if node in topology.gateways else (),
    )
