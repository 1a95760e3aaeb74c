"""What a run came to. The fields are the keys of `fairmesh run --json`."""

from typing import Any, Literal

import msgspec
from msgspec import Struct

from emulator.phy.account import Overhead
from emulator.traffic.result import TrafficResult
from scenarios import TimedEvent

Ending = Literal["settled", "quiet", "max_rounds", "max_ms", "last_round", "stalled", "diverged"]


class Phase(Struct, frozen=True, kw_only=True):
    """From the start, or from some timed events, to the next of them. Costs count from `at_ms`."""

    at_ms: float
    events: tuple[TimedEvent, ...]
    #: At the end of the phase.
    rates_mbps: dict[str, float]
    optimum_mbps: dict[str, float] | None
    floor_scale: float
    stopped: list[str]
    #: The services that are on but have no route.
    cut_off: list[str]
    error: float | None
    #: How many rounds in a row, at its end, were within the tolerance.
    good_rounds: int
    settled: bool
    rounds_to_settle: int | None
    ms_to_settle: float | None
    bytes_to_settle: int | None


class Quiet(Struct, frozen=True, kw_only=True):
    """When the last node fell quiet, the bytes spent until then, and what the heartbeats cost since."""

    at_ms: float
    round: int
    bytes: int
    idle_frames_per_s: float
    idle_bytes_per_s: float


class Ages(Struct, frozen=True, kw_only=True):
    """How old other nodes' values were when they were used, sampled every 16th round."""

    mean: float
    max: float


class Result(TrafficResult, frozen=True, kw_only=True):
    """The negotiation, on top of the schedule and what it delivered."""

    scenario: str
    protocol: str
    seed: int
    rates_mbps: dict[str, float]
    #: Of the network as it is at the end. None when `run.optimum` is off.
    optimum_mbps: dict[str, float] | None
    floors_mbps: dict[str, float]
    floor_scale: float
    cut_off: list[str]
    #: In the last round: the worst rate's relative distance from the optimum, the fullest row's excess
    #: over 1, and the largest flow imbalance as a share of its service's rate.
    error: float | None
    overload: float
    imbalance: float
    settled: bool
    settled_round: int | None
    settled_ms: float | None
    ended: Ending
    #: Of the negotiation. Slots are agreed and executed after it.
    rounds: int
    duration_ms: float
    overhead: Overhead
    overhead_to_settle: Overhead | None
    value_age_ms: Ages | None
    quiet: Quiet | None
    phases: list[Phase]
    warnings: list[str]
    fingerprint: str

    def as_dict(self) -> dict[str, Any]:
        """The JSON document, as plain Python values."""
        document: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(self))
        return document
