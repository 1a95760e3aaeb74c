"""The `[dynamics]` table: what keeps changing while the run goes on."""

from typing import Annotated

from msgspec import Meta

from scenarios.settings.table import MeanTime, Speed, Table


class DynamicsSettings(Table, frozen=True, kw_only=True):
    """The table `[dynamics]`: link traces, movement and random change."""

    #: A k7 trace, or a table of link rates, losses and delays against time. Relative to the scenario file.
    link_trace: str | None = None
    #: An ns-2 or BonnMotion movement file. Its node `i` is the scenario's `i`th, from 0.
    movement: str | None = None
    #: Plays those two files so many times faster.
    speedup: Annotated[float, Meta(ge=1e-6, le=1e6)] = 1.0
    #: The mean time between changes, each of which gives one directed radio link new rates.
    rate_change_ms: MeanTime | None = None
    #: The mean times for which each service is on and off. If only one is set, it stands for both.
    on_ms: MeanTime | None = None
    off_ms: MeanTime | None = None
    #: The nodes that move by random waypoint: how many, or their ids.
    mobile: Annotated[int, Meta(ge=0)] | tuple[str, ...] | None = None
    speed_mps: Speed = 1.5

    @property
    def active(self) -> bool:
        """Whether any source of change is named."""
        sources = self.link_trace, self.movement, self.rate_change_ms, self.on_ms, self.off_ms, self.mobile
        return any(source is not None for source in sources)
