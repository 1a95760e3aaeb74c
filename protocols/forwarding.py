"""The effects by which an agent drives its own node's data plane: where packets go, and when.

A scheduler gives its node cells and routes. For example, node 1 relays `video` from node 0 to node 2:

    yield UseCells(frame, send=[Cell(slot=7, channel=0, radio=0, peer=2)], listen=[Cell(3, 0, 0, peer=0)])
    yield UseRoutes(rates={}, next_hops={"video": {2: 0.5}})

Each effect replaces the last of its kind, and no queued packet is lost by that. The node keeps the
collections that it is given, so make new ones rather than change them.
"""

from collections.abc import Hashable, Mapping, Sequence

from protocols.agent import Cell, Notice
from protocols.slots.control import Windows
from protocols.slots.superframe import Superframe


class UseCells(Notice):
    """Send and receive data in these cells from the next slot on.

    A burst arrives if its receiver listens to that sender in that slot and on that channel, and the air lets
    it through. In a slot in which a radio listens, it is away from its control channel.
    """

    #: It gives the number of slots after which the cells repeat.
    frame: Superframe
    send: Sequence[Cell] = ()
    listen: Sequence[Cell] = ()


class UseRoutes(Notice):
    """Emit and forward packets in this way from now on. A service with no next hop waits in its queue."""

    #: Service → Mb/s, for the sources at this node. One that is left out stops.
    rates: Mapping[str, float] = {}
    #: Service → next node, or `INTERNET` → Mb/s. A service is split between its next hops in proportion, and
    #: the services on one link share it in proportion.
    next_hops: Mapping[str, Mapping[int, float]] = {}
    #: At a gateway: service → Mb/s, for the downloads that it fetches from the internet.
    fetch: Mapping[str, float] = {}


class KeepTo(Notice):
    """Send control frames only in these windows, or at any time."""

    windows: Windows | None


class CellStatus(Notice):
    """Tells the observer how far this node's scheduler has come. It changes nothing in the network."""

    #: Whether the node's cells are those for its final rates, so that it has no further change in mind.
    settled: bool
    #: Where nodes agree on a whole schedule: a name that no other schedule has, and the nodes that had a say.
    schedule: Hashable = None
    nodes: frozenset[int] | None = None
