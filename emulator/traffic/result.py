"""The traffic's part of a run's result."""

from msgspec import Struct

from emulator.traffic.figures import Execution, Series
from protocols.slots import Entry


class Agreement(Struct, frozen=True, kw_only=True):
    """How the nodes came by their slots: the result's `agreement`."""

    #: Whether all the live nodes of each island ended with final cells. Under a coordinator, these are of one
    #: schedule, in which each node had its say.
    agreed: bool
    #: From the end of the negotiation until the last change of cells.
    duration_ms: float
    #: How many schedules were started on. Without a coordinator, each change of a node's cells is one.
    schedules: int


class TrafficResult(Struct, frozen=True, kw_only=True):
    """`emulator.Result` extends this, so each field is a top-level key of `run --json`."""

    schedule: list[Entry]
    slots: int
    #: How much of each rate the schedule has room for.
    scheduled_mbps: dict[str, float]
    delivered_mbps: dict[str, float]
    #: Under the last schedule; with `tdma.reschedule_rounds` or `run.duration_ms`, in the whole run.
    collisions: int
    agreement: Agreement
    traffic: Execution
    #: With `protocol.quiet` or `tdma.reschedule_rounds`: what was delivered against time.
    delivered_series: Series | None
