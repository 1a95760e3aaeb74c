"""What slot agreement tells the node's data plane and MAC."""

from typing import NamedTuple

from protocols.agent import Notice
from protocols.slots.schedule import Schedule
from protocols.slots.superframe import Superframe
from scenarios.graph.topology import Topology


class Agreed(NamedTuple):
    """A schedule, as each node that has its plan derives it."""

    #: (root, epoch, time of the switch), which no other schedule of the run has.
    name: tuple[int, int, int]
    schedule: Schedule
    frame: Superframe
    #: The map that it was made for, and the nodes that had a say in it.
    topology: Topology
    nodes: frozenset[int]
    final: bool


class Follow(Notice):
    """Send and receive data by this schedule from the next slot on, or by none."""

    agreed: Agreed | None
