"""The `[medium]` table: the air that frames cross."""

from typing import Annotated, Literal

from msgspec import Meta

from scenarios.settings.table import Delay, Probability, Table

Decibels = Annotated[float, Meta(ge=-200, le=200)]


class MediumSettings(Table, frozen=True, kw_only=True):
    """The table `[medium]`: how control frames get the air, and what happens to them on it."""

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
    #: Encode every control frame, and have each receiver decode its own copy. Only the speed changes.
    serialise: bool = False

    reception: Literal["range", "sinr"] = "range"
    #: The rest is read under `sinr`. These defaults reach 250 m.
    tx_dbm: Decibels = 30.0
    #: At 1 m.
    reference_loss_db: Decibels = 40.05
    path_loss_exponent: Annotated[float, Meta(ge=1, le=10)] = 3.0
    noise_dbm: Decibels = -93.97
    #: The weakest signal that a radio senses and locks on to.
    detect_dbm: Decibels = -82.0
    #: A signal that is further below the noise than this is neglected.
    neglect_db: Annotated[float, Meta(ge=0, le=200)] = 7.0

    @property
    def horizon_m(self) -> float:
        """Under `sinr`, how far a signal goes before it is neglected."""
        budget_db = self.tx_dbm - self.reference_loss_db - self.noise_dbm + self.neglect_db
        return float(10 ** (budget_db / 10 / self.path_loss_exponent))

    @property
    def backoff_slot_ns(self) -> int:
        return round(self.slot_us * 1000)

    def channels_among(self, channels: int) -> tuple[int, ...]:
        """The control channels in a network of so many. A node's `i`th radio listens on the `i`th."""
        count = channels if self.control_channels == "all" else min(self.control_channels, channels)
        return tuple((self.control_channel + step) % channels for step in range(count))
