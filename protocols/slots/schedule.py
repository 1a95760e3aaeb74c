"""What goes into the scheduler, and what comes out."""

from typing import NamedTuple

from msgspec import Struct, field

#: A service counts as carried when its slots have room for this share of its rate.
CARRIED = 0.98


class Need(NamedTuple):
    """A service, with its ends as node numbers, and what it has been allocated."""

    id: str
    source: int
    destination: int
    rate_mbps: float
    floor_mbps: float


class ArcUse(NamedTuple):
    """An arc that carries flow."""

    link: int
    channel: int
    capacity_mbps: float
    #: (the service's place among the needs, Mb/s)
    flows: tuple[tuple[int, float], ...]


class Entry(Struct, frozen=True, order=True, gc=False):
    """One transmission in every frame. Nodes and services go by id; numbers count from 0."""

    slot: int
    sender: str = field(name="from")
    receiver: str = field(name="to")
    channel: int
    tx_radio: int
    rx_radio: int
    service: str


class Schedule(Struct, frozen=True):
    #: Slots in the frame, control slots included.
    slots: int
    #: Sorted.
    entries: tuple[Entry, ...]
    #: The rates that were asked for.
    rates_mbps: dict[str, float]
    #: How much of each rate the slots carry from end to end.
    carried_mbps: dict[str, float]

    @property
    def short(self) -> list[str]:
        """The services that get less than 98% of their rates."""
        return [name for name, rate in self.rates_mbps.items() if self.carried_mbps[name] < CARRIED * rate]

    def shortfall(self) -> str | None:
        """A warning for the user if the schedule had to scale down."""
        if not (short := self.short):
            return None
        parts = [f"{s} gets {self.carried_mbps[s]:.3g} of {self.rates_mbps[s]:.3g} Mb/s" for s in short[:5]]
        more = f", and {len(short) - 5} more fall short" if len(short) > 5 else ""
        if not all(self.carried_mbps[service] for service in short):
            more += "; a service gets nothing if its flows do not reach its destination, or no slot is left"
        return (
            f"the allocated rates could not all be scheduled in {self.slots} slots without collisions, "
            f"so the schedule is scaled down, with floors served first: {', '.join(parts)}{more}"
        )
