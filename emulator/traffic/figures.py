"""What the data traffic came to."""

from msgspec import Struct, field


class Latency(Struct, frozen=True, kw_only=True):
    median: float
    p99: float


class ServiceTraffic(Struct, frozen=True, kw_only=True):
    """Rates and latency are of the measured frames. Packets are counted from the first one on."""

    offered_mbps: float
    delivered_mbps: float
    #: γ: the delivered rate over the floor α·ζ as written. None without a floor.
    gamma: float | None
    #: From emission to arrival. None if nothing arrived.
    latency_ms: Latency | None
    packet_bytes: int | None
    #: emitted = delivered + the sum of dropped + queued
    emitted: int
    delivered: int
    dropped: dict[str, int]
    queued: int
    retries: int


class Series(Struct, frozen=True, kw_only=True):
    """Value `i` is the mean rate that arrived between `i` and `i + 1` steps from the start of the run."""

    step_ms: float
    delivered_mbps: dict[str, list[float]]


class Execution(Struct, frozen=True, kw_only=True):
    """What became of the data packets: the result's `traffic`."""

    slot_ms: float
    #: The measured frames, and those before them in which the routes filled.
    frames: int
    warmup_frames: int
    services: dict[str, ServiceTraffic]
    #: Uses of a slot by a link, and those lost to interference or to a radio in other use.
    transmissions: int
    collisions: int
    #: All the lost ones, by the reasons that a trace gives for frames.
    lost_by_cause: dict[str, int] = field(default_factory=dict)
    #: For each channel, the share of the measured time in which data was on it anywhere.
    channel_utilisation: list[float]
    #: For each radio of each node, the share of the measured time in which it sent or received data.
    radio_utilisation: dict[str, list[float]]

    @property
    def delivered_mbps(self) -> dict[str, float]:
        return {name: service.delivered_mbps for name, service in self.services.items()}
