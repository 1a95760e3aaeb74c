"""The effects by which an agent drives its own node's data plane: where packets go, and when.

A scheduler gives its node cells and routes. For example, node 1 relays `video` from node 0 to node 2:

    yield UseCells(frame, send=[Cell(slot=7, channel=0, radio=0, peer=2)], listen=[Cell(3, 0, 0, peer=0)])
    yield UseRoutes(rates={}, next_hops={"video": {2: 0.5}})

Each effect replaces the last of its kind. The node keeps the collections that it is given, so make new ones
rather than change them.
"""

from collections.abc import Hashable, Mapping, Sequence

from protocols.agent import Cell, Notice
from protocols.slots.control import Windows
from protocols.slots.schedule import Entry
from protocols.slots.superframe import Superframe


class UseCells(Notice):
    """Send and receive data in these cells from the next slot on.

    A burst arrives if its receiver listens to that sender in that slot and on that channel, and the air lets
    it through. For as long as the burst lasts, both radios are away from their control channels.
    """

    #: It gives the number of slots after which the cells repeat.
    frame: Superframe
    send: Sequence[Cell] = ()
    listen: Sequence[Cell] = ()


class UseRoutes(Notice):
    """Emit and forward packets in this way from now on.

    A service with no next hop waits in its queue. If it has waited for over a second when the next routes
    come, its packets are dropped.
    """

    #: Service → Mb/s, for the sources at this node. One that is left out stops.
    rates: Mapping[str, float] = {}
    #: Service → next node, or `INTERNET` → Mb/s. A service is split between its next hops in proportion, and
    #: the services on one link share it in proportion. Its queue holds what that rate brings in two frames.
    next_hops: Mapping[str, Mapping[int, float]] = {}
    #: At a gateway: service → Mb/s, for the downloads that it fetches from the internet.
    fetch: Mapping[str, float] = {}
    #: For an agent that is not `scheduled`: service → the channel on which its packets contend for the air.
    channels: Mapping[str, int] = {}


class Tune(Notice):
    """For an agent that is not `scheduled`: keep the radios on these channels, the first radio's first."""

    channels: tuple[int, ...]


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
    #: For the trace, when the node starts on that schedule: the entries in which it sends.
    entries: Sequence[Entry] = ()
