"""What nodes and links hold. Each object lasts through changes of the mesh, for as long as it applies."""

from collections.abc import Sequence

from protocols.agent import Listing, PriceKey


class Price:
    """A dual variable: that of a commodity at a node, of a scheduling row, or any other."""

    def __init__(self, key: PriceKey, value: float = 0.0) -> None:
        #: (name, commodity, receiving node, channel) in the trace, which adds up prices with equal keys.
        self.key = key
        #: What an update rule sets.
        self.value = value

    def assume(self, value: float) -> None:
        """Take a value that the rule did not work out, as its service starts. Extend it to set more state."""
        self.value = value


class Rate:
    """The rate x of a service in Mb/s, held at its source."""

    def __init__(self, service: Listing) -> None:
        #: Its `id`, `source`, `destination` and `weight`.
        self.service = service
        #: x in Mb/s.
        self.value = 0.0
        #: α·ζ in Mb/s.
        self.floor = 0.0
        #: The place of its commodity in `NodeRule.node_prices`, and in every other list by commodity.
        self.place = 0

    def assume(self, price: float) -> None:
        """Take the rate that this price of 1 Mb/s affords, as the service starts."""
        self.value = max(self.floor, self.service.weight / price)


class ArcFlows:
    """The flows f on one arc (a link on a channel) or, where rows are by tuple, on one of its tuples."""

    def __init__(self, channel: int) -> None:
        #: Counted from 0.
        self.channel = channel
        #: C in Mb/s.
        self.capacity = 0.0
        #: Mb/s, by commodity.
        self.values: list[float] = []

    def carry_over(self, places: Sequence[int | None]) -> None:
        """The commodities have changed. `places` has the former place of each, if its flow is to be kept."""
        self.values = picked(self.values, places)

    def assume(self, place: int, mbps: float) -> None:
        """Take a flow that the rule did not work out, as the commodity at that place starts."""
        self.values = [*self.values[:place], mbps, *self.values[place + 1 :]]


def picked(values: Sequence[float], places: Sequence[int | None]) -> list[float]:
    return [0.0 if place is None else values[place] for place in places]
