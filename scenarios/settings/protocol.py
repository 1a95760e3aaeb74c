"""The `[protocol]` table: what the nodes run."""

from typing import Annotated, Any, Literal

from msgspec import Meta, field

from scenarios.settings.table import (
    Count,
    Delay,
    FloorPolicy,
    Model,
    NonNegative,
    Period,
    Positive,
    Table,
)


class ProtocolSettings(Table, frozen=True, kw_only=True):
    """The table `[protocol]`: which protocol runs, and its parameters."""

    name: str = "tuned"
    mode: Literal["lockstep", "free"] = "lockstep"
    model: Model = "lemma1"
    floors: FloorPolicy = "scale"
    #: Under `floors = "priority"`, a service counts this many times as much while it is below its floor.
    priority: Annotated[float, Meta(ge=1, le=1e6)] = 100.0
    #: Whether a node is set up with the map and the list of services, or has to learn them from frames.
    knowledge: Literal["given", "discovered"] = "given"
    #: Give the map all the same to an agent that declares no `discovery`. It is on where `knowledge` is
    #: "discovered" only because of `run.profile`.
    lend_map: bool = False
    encoding: Literal["compact", "plain"] = "compact"
    #: The timer of mode `free`, and the length of a round for a protocol that has none.
    period_ms: Period = 10.0
    #: On a shared air, let that timer follow the load. Setting `period_ms` turns this off.
    adapt_period: bool = True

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
