"""The tables of a scenario file: every setting, with its type, bounds and default."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field

Probability = Annotated[float, Meta(ge=0, le=1)]
Positive = Annotated[float, Meta(gt=0, le=1e12)]
NonNegative = Annotated[float, Meta(ge=0, le=1e12)]
Delay = Annotated[float, Meta(ge=0, le=1e6)]
Period = Annotated[float, Meta(ge=0.1, le=1e6)]
Count = Annotated[int, Meta(ge=1, le=10**9)]
Radios = Annotated[int, Meta(ge=1, le=16)]
Model = Literal["lemma1", "cliques"]
FloorPolicy = Literal["scale", "error", "ignore"]


class Table(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """An immutable table of a scenario file, in which an unknown key is an error."""


class NetworkSettings(Table, frozen=True, kw_only=True):
    channels: Annotated[int, Meta(ge=1, le=64)] = 2
    radios: Radios = 2
    range_m: NonNegative = 250.0
    interference_m: NonNegative = 500.0
    #: When set, interference reaches this many hops, and positions serve for drawing only.
    interference_hops: Annotated[int, Meta(ge=1, le=100)] | None = None
    #: The rate, on every channel, of a link that gives none.
    link_mbps: Positive = 12.0


class ProtocolSettings(Table, frozen=True, kw_only=True):
    name: str = "tuned"
    mode: Literal["lockstep", "free"] = "lockstep"
    model: Model = "lemma1"
    floors: FloorPolicy = "scale"
    encoding: Literal["compact", "plain"] = "compact"
    #: The timer of mode `free`, and the length of a round for a protocol that has none.
    period_ms: Period = 10.0

    #: Watch for dead neighbours; `auto` does when the scenario has a crash or a cut.
    detect: Literal["auto", "on", "off"] = "auto"
    hello_ms: Period = 20.0
    dead_ms: Period = 400.0

    #: Let nodes stop by themselves once nothing has moved by `quiet_change` for `quiet_rounds`.
    quiet: bool = False
    quiet_change: Annotated[float, Meta(gt=0, le=1)] = 0.003
    quiet_rounds: Count = 100
    heartbeat_ms: Period = 250.0

    #: `link-state`: the virtual time that a node takes to solve the program.
    compute_ms: Delay = 50.0

    #: `paper`: a constant left unset comes from the preset. The step is d / (a + b·t'), or `beta`.
    preset: Literal["steady", "printed"] = "steady"
    c: Positive | None = None
    d: Positive | None = None
    a: NonNegative | None = None
    b: NonNegative | None = None
    beta: Positive | None = None
    inner: Count | None = None
    outer: Count | None = None
    reset_prices: bool | None = None

    #: Free-form settings for a user's own protocol.
    options: dict[str, Any] = field(default_factory=dict)


class MediumSettings(Table, frozen=True, kw_only=True):
    access: Literal["ideal", "tdma", "csma"] = "ideal"
    delay_ms: Delay = 0.0
    #: Each delivery is later by a uniform draw from zero to this.
    jitter_ms: Delay = 0.0
    loss: Probability = 0.0
    duplicate: Probability = 0.0
    burst_frames: Annotated[float, Meta(ge=1, le=1e9)] | None = None
    control_mbps: Literal[6, 9, 12, 18, 24, 36, 48, 54] = 6
    control_channel: Annotated[int, Meta(ge=0)] = 0


class RunSettings(Table, frozen=True, kw_only=True):
    #: Unset: 20,000 rounds after the last timed event.
    max_rounds: Count | None = None
    max_ms: Positive = 3_600_000.0
    tolerance: Annotated[float, Meta(gt=0, lt=1)] = 0.01
    #: Off: nothing is solved centrally, so floors stand as written and settling is not judged.
    optimum: bool = True
    #: Off: go on to `max_rounds` or `max_ms` even when settled.
    stop_when_settled: bool = True
