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
    #: The backoff slot of `csma`.
    slot_us: Annotated[float, Meta(ge=1, le=1000)] = 9.0
    #: How many messages may wait at one radio under `csma` and `tdma`.
    queue_messages: Annotated[int, Meta(ge=1, le=1_000_000)] = 500

    @property
    def backoff_slot_ns(self) -> int:
        return round(self.slot_us * 1000)

    def channels_among(self, channels: int) -> tuple[int, ...]:
        """The control channels in a network of so many. A node's `i`th radio listens on the `i`th."""
        count = channels if self.control_channels == "all" else min(self.control_channels, channels)
        return tuple((self.control_channel + step) % channels for step in range(count))
