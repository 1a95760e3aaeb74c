"""The traffic's part of a run's result."""

from msgspec import Struct

from emulator.traffic.figures import Execution, Series
from protocols.slots import Entry


class Agreement(Struct, frozen=True, kw_only=True):
    #: Whether all the live nodes of each island ended with one schedule, in which each had its say.
    agreed: bool
    #: From the end of the negotiation until the last node started on the last schedule.
    duration_ms: float
    #: How many schedules were installed in the whole run.
    schedules: int


class TrafficResult(Struct, frozen=True, kw_only=True):
    """`emulator.Result` extends this, so each field is a top-level key of `run --json`."""

    schedule: list[Entry]
    slots: int
    #: How much of each rate the schedule has room for.
    scheduled_mbps: dict[str, float]
    delivered_mbps: dict[str, float]
    #: Under the last schedule; with `tdma.reschedule_rounds`, under all. `traffic` counts the whole run.
    collisions: int
    agreement: Agreement
    traffic: Execution
    #: With `protocol.quiet` or `tdma.reschedule_rounds`: what was delivered against time.
    delivered_series: Series | None
