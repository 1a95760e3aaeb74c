"""The arithmetic of a price protocol at one node, apart from how values get there."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

from protocols.agent import Effect, Holding, Local, PriceKey, Setup
from protocols.exchange.base import Heard, Staleness
from protocols.exchange.blocks import Codec
from protocols.prices.plan import Needs, NodePlan


class Rule(ABC):
    needs: ClassVar[Needs]
    #: The encoding that `protocol.encoding = "compact"` stands for.
    compact: ClassVar[Codec]

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.links: Sequence[object] = ()

    @abstractmethod
    def arrange(self, part: NodePlan, local: Local) -> None:
        """Fit the present flows and prices to a new view, or to new local conditions."""

    @abstractmethod
    def say(self, phase: int) -> Mapping[int, Sequence[float]]:
        """The values to send, for each topic."""

    @abstractmethod
    def step_flows(self, heard: Heard, staleness: Staleness) -> Iterator[Effect]:
        """From prices to rates and flows: (7) and (8)."""

    @abstractmethod
    def step_prices(self, heard: Heard, staleness: Staleness) -> Iterator[Effect]:
        """From rates and flows to prices: (9a)–(9f)."""

    def next_round(self) -> Iterator[Effect]:
        """What happens between rounds, after the outcome has been seen."""
        return iter(())

    @abstractmethod
    def holding(self) -> Holding: ...

    @abstractmethod
    def prices(self) -> Mapping[PriceKey, float]: ...

    @abstractmethod
    def violation(self) -> float:
        """The worst overload of an own row, or imbalance here relative to the service's rate."""
