"""The packets of slot agreement. Each belongs to a view of the mesh, and so to one spanning tree."""

from protocols.transport.messages import RarePacket


class Step(RarePacket, frozen=True):
    #: The root numbers its attempts to agree.
    epoch: int


class Call(Step, frozen=True, tag=3):
    kind = "slot-call"

    #: The negotiation is over, so the schedule may leave little air to control.
    final: bool


class Report(Step, frozen=True, tag=4):
    kind = "slot-report"

    #: Whether a node of the subtree may be sending by an older schedule.
    running: bool
    #: Its rates and flows; see `reports`.
    shares: bytes


class Plan(Step, frozen=True, tag=5):
    kind = "slot-plan"

    #: When every older schedule ends.
    switch_ns: int
    shares: bytes


class Ready(Step, frozen=True, tag=6):
    kind = "slot-ready"


class Go(Step, frozen=True, tag=7):
    kind = "slot-go"
