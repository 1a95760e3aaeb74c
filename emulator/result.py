"""What a run came to. The fields are the keys of `fairmesh run --json`."""

from typing import TYPE_CHECKING, Any, Literal

import msgspec
from msgspec import Struct, field

from emulator.display import convergence_figure, result_text
from emulator.phy.account import Overhead
from emulator.traffic.result import TrafficResult
from emulator.trend import Trend
from scenarios import TimedEvent

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Ending = Literal[
    "settled", "quiet", "steady", "duration", "max_rounds", "max_ms", "last_round", "stalled", "diverged"
]


class Phase(Struct, frozen=True, kw_only=True):
    """From the start, or from some timed events, to the next of them. Times and costs count from `at_ms`."""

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
    #: For each service that is on and has a route, the longest time with no packet arriving.
    outage_ms: dict[str, float]
    #: For each service, the length of the windows that ended in this phase with it below its floor; see
    #: `Tracking`. Empty if data does not flow all along.
    below_floor_ms: dict[str, float] = field(default_factory=dict)
    #: When the longest outage ended, and when the last node fell quiet. None if that did not happen.
    restored_ms: float | None
    quiet_ms: float | None


class Quiet(Struct, frozen=True, kw_only=True):
    """When the last node fell quiet, the bytes spent until then, and what the heartbeats cost since."""

    at_ms: float
    round: int
    bytes: int
    idle_frames_per_s: float
    idle_bytes_per_s: float


class ServiceTracking(Struct, frozen=True, kw_only=True):
    #: Σ min(delivered, optimum) / Σ optimum over the windows. None if it was never on and routed.
    share: float | None
    #: The length of the windows in which it got under 95% of its floor, or of its optimum if that is less.
    below_floor_ms: float
    #: Means over all the windows, also those in which it was off.
    delivered_mbps: float
    optimum_mbps: float


class Tracking(Struct, frozen=True, kw_only=True):
    """How much of the moving optimum was delivered between two times, in windows of `run.window_ms`."""

    #: The mean of the services' shares.
    share: float
    services: dict[str, ServiceTracking]
    from_ms: float
    to_ms: float
    control_bytes_per_s: float


class Ages(Struct, frozen=True, kw_only=True):
    """How old other nodes' values were when they were used."""

    #: Of every 16th round.
    mean: float
    #: Of all rounds.
    max: float


class Result(TrafficResult, frozen=True, kw_only=True, omit_defaults=True):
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
    #: The services that have a route, and whose rate ends more than `run.tolerance` below their floor.
    below_floor: list[str] = field(default_factory=list)
    #: In the last round: the worst rate's relative distance from the optimum, the fullest row's excess
    #: over 1, and the largest flow imbalance as a share of its service's rate.
    error: float | None
    overload: float
    imbalance: float
    settled: bool
    settled_round: int | None
    settled_ms: float | None
    #: Where the error was heading when the run ended: `settled`, `converging`, `stuck`, `oscillating` or
    #: `diverging`. None if there was no optimum to aim at.
    trend: Trend | None = field(default_factory=lambda: None)  # A factory keeps the key in the JSON.
    #: The `round`, `ms`, `frames`, `bytes` and `airtime_ms` that it took to come within the tolerance and
    #: stay there. For a run that ended outside it, all that the run spent.
    least_to_settle: dict[str, float] | None = None
    #: The columns `round`, `ms`, `error` and `violation` (the larger of overload and imbalance). A long run
    #: is cut into at most 200 stretches of rounds, and each row has the peak of one.
    convergence: dict[str, list[float]] | None = None
    ended: Ending
    #: Until the run was ended. The traffic is measured after that.
    rounds: int
    duration_ms: float
    #: Under `protocol.knowledge = "discovered"`: when every node first knew all the nodes of its island.
    discovered_ms: float | None = None
    #: When each service's first packet arrived.
    first_data_ms: dict[str, float | None] = field(default_factory=dict)
    overhead: Overhead
    overhead_to_settle: Overhead | None
    value_age_ms: Ages | None
    quiet: Quiet | None
    phases: list[Phase]
    #: None unless data flowed all along, for one window at least, and there is an optimum.
    tracking: Tracking | None = field(default_factory=lambda: None)
    #: The help that the nodes had, as phrases such as "a map that is given". None in results from before 0.3.
    assumptions: list[str] | None = field(default_factory=lambda: None)
    warnings: list[str]
    fingerprint: str
    #: With `run(history=True)`: columns, with a row for each round and service.
    history: dict[str, list[Any]] | None = None
    #: With `run(history="prices")`: columns, with a row for each round and price that is not zero.
    price_history: dict[str, list[Any]] | None = None

    def __repr__(self) -> str:
        return result_text(self.without_history().as_dict())

    def plot(self, axes: "Axes | None" = None) -> "Figure":
        """Draw the error against time, and the rates too if the run kept its `history`.

        With `axes`, the error is drawn on those, so that several runs can share a plot.
        """
        return convergence_figure(self.as_dict(), axes)

    def without_history(self) -> "Result":
        return msgspec.structs.replace(self, history=None, price_history=None)

    def as_dict(self) -> dict[str, Any]:
        """The JSON document, as plain Python values."""
        document: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(self))
        return document
