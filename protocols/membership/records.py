"""What each node says about itself, and the link-state database that holds the latest from each."""

from collections.abc import Sequence
from hashlib import blake2b
from statistics import median

import msgspec

from protocols.agent import Local, Setup
from protocols.transport.messages import RarePacket
from scenarios.graph.network import Demand


class AdvertisedDemand(Demand):
    """A `Demand` whose whole numbers stay whole when it is decoded, and so stay short when it is relayed."""

    __slots__ = ()

    demand_mbps: int | float
    qos: int | float
    weight: int | float


class Advert(msgspec.Struct, frozen=True, array_like=True):
    """A node's own set-up, as far as others need it."""

    id: str
    position: tuple[int | float, int | float]
    radios: int
    #: (receiver, Mb/s on each channel). Where capacities stay private, 1 stands for any that is not 0.
    links: tuple[tuple[int, tuple[int | float, ...]], ...]
    cables: tuple[int, ...]
    uplink_mbps: int | float
    #: The median rate of its radio links, or of its cables if it has no other; 0 with neither.
    typical_mbps: int | float
    #: Each with the floor that admission control has left it, or with no demand where that stays private.
    services: tuple[AdvertisedDemand, ...]
    #: Whether it moves, and its Mb/s to a neighbour that `links` does not list, if either of the two does.
    mobile: bool = False
    other_mbps: tuple[int | float, ...] = ()

    @classmethod
    def of(cls, setup: Setup, local: Local, disclose: bool) -> "Advert":
        def shown(mbps: float) -> int | float:
            return _short(mbps) if disclose else int(mbps > 0)

        node, own = setup.node, setup.topology
        rates = {to: [rate for rate in rates if rate] for to, rates in local.link_mbps.items()}
        by_radio = [rate for to, each in rates.items() if to not in setup.wired for rate in each]
        return cls(
            own.ids[node],
            local.position or own.positions[node],
            own.radios[node],
            tuple((to, tuple(map(shown, rates))) for to, rates in local.link_mbps.items()),
            tuple(sorted(setup.wired)),
            shown(setup.uplink_mbps),
            _short(median(by_radio or [rate for each in rates.values() for rate in each] or [0.0])),
            tuple(
                s._replace(qos=s.qos * local.floor_scale) if disclose else s._replace(demand_mbps=0, qos=0)
                for s in map(AdvertisedDemand._make, local.services)
            ),
            local.mobile,
            tuple(map(shown, local.other_mbps)),
        )

    def same_but_for_drift(self, other: "Advert") -> bool:
        """Whether the two differ in nothing but the position and the typical rate."""
        return (
            msgspec.structs.replace(self, position=other.position, typical_mbps=other.typical_mbps) == other
        )


def _short(mbps: float) -> int | float:
    """Whole numbers take less room."""
    return int(mbps) if mbps % 1 == 0 else mbps


class Record(RarePacket, frozen=True, cache_hash=True, tag=0):
    """A link-state advertisement. A higher version replaces a lower."""

    in_view = False
    kind = "records"

    origin: int
    version: int
    #: When the node was switched on, in ms.
    booted: int
    #: The neighbours that it hears.
    heard: tuple[int, ...]
    advert: Advert
    #: Those of `heard` from which it gets too few frames.
    poor: tuple[int, ...] = ()

    def describe(self, ids: Sequence[str]) -> dict[str, object]:
        told = {"origin": self.advert.id, "version": self.version, "hears": [ids[n] for n in self.heard]}
        return told | ({"hears poorly": [ids[n] for n in self.poor]} if self.poor else {})


class LinkStateDatabase:
    def __init__(self) -> None:
        self.records: dict[int, Record] = {}
        #: Equal at two nodes when they hold the same records, and 0 with none.
        self.digest = 0

    def add(self, record: Record) -> bool:
        """Keep a record if it is news."""
        known = self.records.get(record.origin)
        if known and known.version >= record.version:
            return False
        self.digest ^= _digest(record) ^ (_digest(known) if known else 0)
        self.records[record.origin] = record
        return True

    def complete(self, node: int) -> bool:
        """Whether it has a record of every node that the records lead to from this one."""
        found, queue = {node}, [node]
        for origin in queue:
            if origin not in self.records:
                return False
            queue += (new := [other for other in self.records[origin].heard if other not in found])
            found.update(new)
        return True


def _digest(record: Record) -> int:
    return int.from_bytes(blake2b(b"%d %d" % (record.origin, record.version), digest_size=4).digest())
