"""The `[run]` table: what is judged, and where a run ends."""

from typing import Annotated, Literal

from msgspec import Meta

from scenarios.settings.table import Count, MeanTime, NonNegative, Positive, Table


class RunSettings(Table, frozen=True, kw_only=True):
    """The table `[run]`: the profile, when a run ends, and how it is judged."""

    #: A set of defaults for other keys, applied by `load`, `loads` and `override`; see `files.profile`.
    profile: Literal["ideal", "realistic"] = "ideal"
    #: Unset: 20,000 rounds after the last timed event.
    max_rounds: Count | None = None
    max_ms: Positive = 3_600_000.0
    tolerance: Annotated[float, Meta(gt=0, lt=1)] = 0.01
    #: Off: nothing is solved centrally, so floors stand as written and settling is not judged.
    optimum: bool = True
    #: Off: go on to `max_rounds` or `max_ms` even when settled.
    stop_when_settled: bool = True
    #: `wifi`: for how long the traffic is measured at the end.
    measure_ms: Annotated[float, Meta(ge=1, le=3_600_000)] = 2000.0
    #: Run exactly so long, with data flowing, and measure nothing afterwards. Unset: until the rates have
    #: settled; with `[dynamics]`, for the length of its files or else 60,000.
    duration_ms: MeanTime | None = None
    #: `tracking` compares what arrived with the optimum in windows of `window_ms`, from `warmup_ms` on.
    warmup_ms: NonNegative = 0.0
    window_ms: MeanTime = 500.0
