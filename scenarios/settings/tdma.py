"""The `[tdma]` table: the frame, and the traffic that is sent through it."""

from typing import Annotated, Literal

from msgspec import Meta

from scenarios.settings.table import Count, Probability, Table

Duration = Annotated[float, Meta(ge=0, le=1e9)]


class TdmaSettings(Table, frozen=True, kw_only=True):
    """The table `[tdma]`: slots, who shares them out, and the packets that go through them."""

    #: Who shares out the slots: one node of each island, or each link with its rivals. A user's protocol
    #: under `realistic` has None until it is run, and then gets `local` if it is a price protocol.
    scheduler: Literal["coordinator", "local"] | None = "coordinator"
    #: Unset: 400 under `local`. Otherwise 100, doubled up to 1,600 while slots are too coarse for the rates.
    slots: Annotated[int, Meta(ge=1, le=100_000)] | None = None
    #: 0.333333333 stands for exactly a third. Unset: 1 ms; 0.5 with control slots, 4 with `framing`.
    slot_ms: Annotated[float, Meta(gt=0, le=1e9)] | None = None
    #: Frames measured at the end of a run, after a warm-up. Unset: as many as make 4,000 slots.
    frames: Annotated[int, Meta(ge=1, le=1_000_000)] | None = None
    #: Slots left over go to the services, until each has room for this share more than its rate.
    headroom: Annotated[float, Meta(ge=0, le=100)] = 0.25
    #: The share of the slots that `medium.access = "tdma"` keeps for control frames.
    control_share: Annotated[float, Meta(ge=0.01, le=0.99)] = 0.2
    #: The share that they get on a shared air in a provisional schedule, while the nodes still negotiate.
    negotiation_share: Annotated[float, Meta(ge=0.01, le=0.99)] = 0.8
    #: Agree on a new schedule every so many rounds, and send traffic from the first one on.
    reschedule_rounds: Count | None = None

    #: "802.11": data pays preambles, headers and acknowledgements, and links count with their net rates.
    framing: Literal["none", "802.11"] = "none"
    #: Unset: scaled to each service's rate; with `framing`, 1,500.
    packet_bytes: Count | None = None
    #: The bound of each node's queue for each service. Unset: what its source emits in two frames.
    queue_packets: Count | None = None
    #: The chance that a data packet is lost on one hop, and how often a lost one is sent again there.
    data_loss: Probability = 0.0
    retries: Annotated[int, Meta(ge=0, le=100)] = 0

    #: Silence in each slot, half at either end.
    guard_us: Duration = 0.0
    #: The time that a radio takes to change channel.
    switch_us: Duration = 0.0
    #: Each node's clock is fast or slow by up to this much, and is set right every `sync_ms`.
    drift_ppm: Annotated[float, Meta(ge=0, le=1e5)] = 0.0
    sync_ms: Annotated[float, Meta(ge=0.001, le=1e9)] = 1000.0
