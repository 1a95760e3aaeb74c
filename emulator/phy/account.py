"""The overhead account: what the control traffic has cost."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from msgspec import Struct

from protocols.agent import MS


class Counts(Struct, frozen=True, kw_only=True):
    #: Each transmission once, with its headers, relays and repeats included.
    frames: int
    bytes: int
    airtime_ms: float
    #: Arrivals at radio neighbours (duplicates too), and failures to arrive.
    deliveries: int
    lost: int
    #: The frames that repeat an earlier one.
    retransmissions: int


class Overhead(Counts, frozen=True, kw_only=True):
    """A run's control traffic: in all, and split by kind and by sender."""

    by_kind: dict[str, Counts]
    #: By the node that sent the frames.
    by_node: dict[str, Counts]
    #: `lost`, by the reasons that a trace gives.
    lost_by_cause: dict[str, int]


@dataclass(slots=True, eq=False)
class Tally:
    frames: int = 0
    bytes: int = 0
    airtime_ns: int = 0
    deliveries: int = 0
    lost: int = 0
    retransmissions: int = 0


def _sum(tallies: Iterable[Tally]) -> Counts:
    rows = [(t.frames, t.bytes, t.airtime_ns, t.deliveries, t.lost, t.retransmissions) for t in tallies]
    frames, size, airtime_ns, deliveries, lost, repeats = map(sum, zip((0,) * 6, *rows, strict=True))
    return Counts(
        frames=frames,
        bytes=size,
        airtime_ms=airtime_ns / MS,
        deliveries=deliveries,
        lost=lost,
        retransmissions=repeats,
    )


class Account:
    def __init__(self, ids: Sequence[str]) -> None:
        self._ids = ids
        #: By sending node, then by kind of message.
        self.tallies: list[defaultdict[str, Tally]] = [defaultdict(Tally) for _ in ids]
        self.lost_by_cause: defaultdict[str, int] = defaultdict(int)

    def total(self) -> Counts:
        return _sum(tally for kinds in self.tallies for tally in kinds.values())

    def overhead(self) -> Overhead:
        kinds = sorted({kind for node in self.tallies for kind in node})
        total = self.total()
        return Overhead(
            **{name: getattr(total, name) for name in Counts.__struct_fields__},
            by_kind={kind: _sum(node[kind] for node in self.tallies if kind in node) for kind in kinds},
            by_node={name: _sum(node.values()) for name, node in zip(self._ids, self.tallies, strict=True)},
            lost_by_cause=dict(sorted(self.lost_by_cause.items())),
        )
