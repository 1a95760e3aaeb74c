"""A link under `paper`: it computes (8), and owns λe (9e) and λt (9f)."""

from collections.abc import Sequence

import numpy as np

from protocols.exchange.blocks import Vector
from protocols.prices.paper import equations


class PaperLink:
    """Arrays run over the services and channels in use; a channel's tuples lie side by side."""

    def __init__(self, to: int) -> None:
        self.to = to
        self.services: Sequence[str] = ()
        self.channels: Sequence[int] = ()
        #: This link's tuples among those of its node.
        self.columns = slice(0)
        self.capacity = self.lambda_e = np.zeros(0)
        self.lambda_t = np.zeros((0, 0))
        #: Services × channels × radio pairs, and y, the flows at the start of the outer iteration.
        self.f = self.y = np.zeros((0, 0, 0))

    def arrange(
        self, services: Sequence[str], channels: Sequence[int], mbps: Sequence[float], pairs: int, first: int
    ) -> None:
        """Keep the values of the services and channels that stay, and start new ones at zero."""
        if pairs != self.lambda_t.shape[1]:
            self.services, self.channels, self.lambda_t = (), (), np.zeros((0, pairs))
            self.f = self.y = np.zeros((0, 0, pairs))
        were = [self.services.index(s) if s in self.services else -1 for s in services]
        was = [self.channels.index(k) if k in self.channels else -1 for k in channels]
        self.f, self.y = (np.pad(f, [(0, 1), (0, 1), (0, 0)])[were][:, was] for f in (self.f, self.y))
        self.lambda_e = np.append(self.lambda_e, 0)[was]
        self.lambda_t = np.pad(self.lambda_t, [(0, 1), (0, 0)])[was]
        self.services, self.channels = services, channels
        self.capacity = np.array([mbps[channel] for channel in channels])
        self.columns = slice(first, first + self.lambda_t.size)

    def step_flows(self, drops: dict[int, Vector], rivals: Vector, c: float) -> None:
        if self.channels:
            drop, own = drops[self.to][:, None, None], rivals[self.columns].reshape(self.lambda_t.shape)
            self.f = equations.flow(self.y, drop, self.lambda_e[:, None], own, self.capacity[:, None], c)

    def step_prices(self, loads: Vector, step: float) -> None:
        own = loads[self.columns].reshape(self.lambda_t.shape)
        self.lambda_e = equations.capacity_price(self.lambda_e, step, self.f.sum((0, 2)), self.capacity)
        self.lambda_t = equations.conflict_price(self.lambda_t, step, own)

    def begin_outer(self, reset_prices: bool) -> None:
        self.y = self.f
        if reset_prices:
            self.lambda_e, self.lambda_t = np.zeros_like(self.lambda_e), np.zeros_like(self.lambda_t)

    def airtimes(self) -> list[float]:
        airtimes: list[float] = (self.f.sum(0) / self.capacity[:, None]).ravel().tolist()
        return airtimes

    def totals(self) -> list[float]:
        """Each service's flow over the whole link."""
        totals: list[float] = self.f.sum((1, 2)).tolist() if self.channels else []
        return totals
