"""What goes into the scheduler, and what comes out."""

from typing import NamedTuple

from msgspec import Struct, field

from scenarios.graph.network import commodity_of

#: A service counts as carried when its slots have room for this share of its rate.
CARRIED = 0.98


class Need(NamedTuple):
    """A service, with its ends as node numbers, and what it has been allocated."""

    id: str
    source: int
    destination: int
    rate_mbps: float
    floor_mbps: float

    @property
    def commodity(self) -> str:
        return commodity_of(self.id, self.source, self.destination)


class ArcUse(NamedTuple):
    """An arc that carries flow, by radio or by cable."""

    link: int
    channel: int
    capacity_mbps: float
    #: (the place among the needs of any service of the commodity, Mb/s)
    flows: tuple[tuple[int, float], ...]


class UplinkUse(NamedTuple):
    """A gateway's uplink. Its flows are given as an arc's: downloads enter there, and uploads leave."""

    gateway: int
    capacity_mbps: float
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


class Reservation(Struct, frozen=True, order=True, gc=False):
    """What a service may send, all the time, over a cable, or between a gateway and "internet"."""

    sender: str = field(name="from")
    receiver: str = field(name="to")
    service: str
    mbps: float


class Schedule(Struct, frozen=True):
    #: Slots in the frame, control slots included.
    slots: int
    #: Sorted.
    entries: tuple[Entry, ...]
    #: The rates at which to send: those asked for, or in a provisional schedule those that it carries.
    rates_mbps: dict[str, float]
    #: How much of each rate the slots carry from end to end.
    carried_mbps: dict[str, float]
    #: How many of the slots are for control.
    control_slots: int = 0
    #: Sorted. Cables and uplinks take no slots.
    reservations: tuple[Reservation, ...] = ()

    @property
    def short(self) -> list[str]:
        """The services that get less than 98% of their rates."""
        return [name for name, rate in self.rates_mbps.items() if self.carried_mbps[name] < CARRIED * rate]

    @property
    def least_share(self) -> float:
        """The smallest share of its rate that any service gets."""
        return min(
            (self.carried_mbps[name] / rate for name, rate in self.rates_mbps.items() if rate), default=1
        )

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
