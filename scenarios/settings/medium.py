"""The `[medium]` table: the air that frames cross."""

from typing import Annotated, Literal

from msgspec import Meta

from scenarios.settings.table import Delay, Probability, Table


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
    #: How many channels carry control frames, from `control_channel` on.
    control_channels: Annotated[int, Meta(ge=1, le=64)] | Literal["all"] = 1
