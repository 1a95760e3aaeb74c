"""A link under `tuned`: it computes its flows (8), and owns the prices (9f) of its arcs' rows."""

from collections.abc import Sequence
from operator import add, sub
from typing import NamedTuple

from protocols.agent import FlowKey
from protocols.prices.tuned.pacing import Tempo
from protocols.prices.tuned.row import Row

#: A flow's scale is its mean plus this many times its mean deviation.
DEVIATIONS = 50
#: A scale below this share of the service's rate is not worth telling the rows.
NEGLIGIBLE = 0.01
#: A relaxed flow below this has died away.
DUST = 1e-7


def seed_share(detour: int | None) -> float:
    """The share of a service's rate that an unused arc is scaled for: more, the nearer a shortest route."""
    return 0.0 if detour is None else 0.2 / (1 + 10 * detour)


class Refresh(NamedTuple):
    """What a node tells its links so that they can size their steps."""

    tempo: Tempo
    #: The scales of each service's rate and of its node prices.
    rates: list[float]
    prices: list[float]
    #: A typical price of airtime on each of the node's arcs.
    typical: list[float]


class Lane:
    """The flows on one arc. Lists run over the services in use."""

    def __init__(self, keys: list[FlowKey], column: int, capacity: float) -> None:
        self.keys, self.column, self.capacity = keys, column, capacity
        self.flows, self.relaxed, self.mean, self.deviation, self.steps = (
            [0.0] * len(keys) for _ in range(5)
        )
        #: q, the price of a unit of flow here.
        self.cost = self.mean_cost = 0.0
        self.idle = True

    def inherit(self, old: "Lane", usable: Sequence[bool]) -> None:
        """Carry on from the lane of an earlier view, for the services that can still use this one."""
        self.mean_cost = old.mean_cost
        for p, key in enumerate(self.keys):
            if usable[p] and key in old.keys:
                was = old.keys.index(key)
                self.flows[p], self.mean[p], self.deviation[p] = (
                    old.flows[was],
                    old.mean[was],
                    old.deviation[was],
                )
        self.relaxed, self.idle = self.flows.copy(), not any(self.flows)


class TunedLink:
    def __init__(self, to: int) -> None:
        self.to = to
        #: By channel.
        self.lanes: dict[int, Lane] = {}
        self.rows: dict[int, Row] = {}
        self.seeds: list[float] = []
        #: Where the receiver's prices are among those heard, and this link's flows among its node's.
        self.receiver = self.place = slice(0)
        #: From the last refresh: how strongly each service's flow answers a node price, and the scale of
        #: each lane's airtime. The owners of those prices size their steps by them.
        self.scales: list[float] = []
        self.airtime_scales: list[float] = []
        #: None before the first refresh of a view.
        self.tempo: Tempo | None = None

    def step_flows(
        self, own: list[float], near: list[float], costs: list[float], refresh: Refresh | None
    ) -> list[float] | None:
        """(8), from the node prices at both ends and the price of airtime. Returns the flows, if any."""
        tempo = self.tempo
        for lane in self.lanes.values():
            cost = costs[lane.column] / lane.capacity
            if tempo and tempo.fresh:  # Rows send their prices unrelaxed, as more of those are zero.
                cost = lane.cost + tempo.rho * (cost - lane.cost)
                cost += tempo.pull_rows * (lane.mean_cost - cost)
            lane.cost = cost
        if refresh:
            tempo = self.tempo = refresh.tempo
            self.size_steps(refresh, costs)
        if tempo is None or not self.lanes:
            return None
        drops = [*map(sub, own, near[self.receiver])]
        best, rho = max(drops), tempo.rho
        totals: list[float] | None = None
        for lane in self.lanes.values():
            cost = lane.cost
            if lane.idle and best <= cost:
                continue
            lane.flows = flows = [0.0] * len(drops)
            relaxed, steps = lane.relaxed, lane.steps
            for p, drop in enumerate(drops):
                before = relaxed[p]
                if before or drop > cost:
                    flow = before + steps[p] * (drop - cost)
                    if flow > 0.0:
                        flows[p], relaxed[p] = flow, before + rho * (flow - before)
                    else:
                        relaxed[p] = 0.0 if -DUST < before < DUST else before - rho * before
            if any(flows):
                lane.idle, totals = False, list(map(add, totals, flows)) if totals else flows
            else:
                lane.idle = not any(relaxed)
        return totals

    def size_steps(self, refresh: Refresh, costs: list[float]) -> None:
        """Move the running means on, and work out each flow's step and the scales from them."""
        tempo, rates, prices, typical = refresh
        self.scales, self.airtime_scales, k = [0.0] * len(self.seeds), [], tempo.k
        seeds = [share * rate for share, rate in zip(self.seeds, rates, strict=False)]
        for lane in self.lanes.values():
            lane.mean_cost += k / 2 * (costs[lane.column] / lane.capacity - lane.mean_cost)
            cost, total = lane.mean_cost + typical[lane.column] / lane.capacity, 0.0
            for p, flow in enumerate(lane.flows):
                scale = mean = lane.mean[p]
                if flow or mean:
                    lane.deviation[p] += k * (abs(flow - mean) - lane.deviation[p])
                    lane.mean[p] += k * (flow - mean)
                    scale = lane.mean[p] + DEVIATIONS * lane.deviation[p]
                if not k or scale > NEGLIGIBLE * rates[p]:
                    total += scale + seeds[p]
                self.scales[p] += (scale + seeds[p]) / prices[p]
                lane.steps[p] = (scale + seeds[p]) / (tempo.w * (2 * prices[p] + cost))
            self.airtime_scales.append(total / lane.capacity)
