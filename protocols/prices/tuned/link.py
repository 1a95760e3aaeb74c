"""A link under `tuned`: it computes its flows (8), and owns the prices (9f) of its arcs' rows."""

from collections.abc import Sequence
from operator import sub

from protocols.agent import FlowKey
from protocols.prices.tuned.pacing import Pacing

#: A flow's scale is its mean plus this many times its mean deviation.
DEVIATIONS = 50
#: A scale below this share of the service's rate is not worth telling the rows.
NEGLIGIBLE = 0.01
#: A relaxed flow below this has died away.
DUST = 1e-9


def seed_share(detour: int | None) -> float:
    """The share of a service's rate that an unused arc is scaled for: more, the nearer a shortest route."""
    return 0.0 if detour is None else 0.2 / (1 + 10 * detour)


class Row:
    """The price λ of one scheduling row."""

    __slots__ = ("load", "mean", "place", "price", "relaxed", "step")

    def __init__(self) -> None:
        self.price = self.relaxed = self.mean = self.step = 0.0
        self.load: float | None = None
        #: Its place among its node's rows.
        self.place = 0

    def restart(self, place: int) -> None:
        self.place, self.relaxed, self.load = place, self.price, None

    def refresh(self, pace: Pacing, typical: float, most: float, scale: float) -> None:
        self.mean += pace.k / 2 * (self.price - self.mean)
        self.step = pace.w * (min(self.mean, most) + typical) / (0.3 + scale)

    def update(self, load: float, pace: Pacing) -> None:
        """(9f), on the load extrapolated by one round."""
        before = load if self.load is None else self.load
        self.load = before + pace.rho_rows * (load - before)
        price = self.relaxed + self.step * (2 * load - before - 1)
        self.price = price = price if price > 0 else 0.0
        relaxed = self.relaxed + pace.rho_rows * (price - self.relaxed)
        self.relaxed = relaxed + pace.pull_rows * (self.mean - relaxed)


class Lane:
    """The flows on one arc. Lists run over the services in use."""

    __slots__ = (
        "capacity", "column", "cost", "deviation", "flows", "idle", "keys", "mean", "mean_cost", "relaxed", "steps",
    )  # fmt: skip

    def __init__(self, keys: list[FlowKey], column: int, capacity: float, before: "Lane | None") -> None:
        """Carries on from the lane `before`, for the services that stay and may still use it."""
        self.keys, self.column, self.capacity = keys, column, capacity

        def kept(values: list[float]) -> list[float]:
            known = dict(zip(before.keys, values, strict=True)) if before else {}
            return [known.get(key, 0.0) for key in keys]

        old = (before.flows, before.mean, before.deviation) if before else ([], [], [])
        self.flows: list[float] = kept(old[0])
        self.mean: list[float] = kept(old[1])
        self.deviation: list[float] = kept(old[2])
        self.mean_cost: float = before.mean_cost if before else 0.0
        self.relaxed = self.flows
        self.steps = [0.0] * len(keys)
        #: q, the price of a unit of flow here, relaxed as the rows' owners relax theirs.
        self.cost: float | None = None
        self.idle = not any(self.flows)


class TunedLink:
    def __init__(self, to: int) -> None:
        self.to = to
        self.lanes: dict[int, Lane] = {}
        self.rows: dict[int, Row] = {}
        #: Where the receiver's prices are among those heard.
        self.receiver = slice(0)
        self.seeds: list[float] = []

    def refresh(
        self, pace: Pacing, costs: list[float], rates: list[float], prices: list[float], typical: list[float]
    ) -> tuple[list[float], list[float]]:
        """Size each flow's step. Returns the link's scale for each service, and each arc's in airtime.

        `rates` and `prices` are the services' usual ones; `typical` is a usual cost of each arc's airtime.
        """
        k, totals, airtimes = pace.k, [0.0] * len(rates), []
        seeds = [share * rate for share, rate in zip(self.seeds, rates, strict=True)]
        for lane in self.lanes.values():
            lane.mean_cost += k / 2 * (costs[lane.column] / lane.capacity - lane.mean_cost)
            cost, airtime = lane.mean_cost + typical[lane.column] / lane.capacity, 0.0
            for p, (flow, mean) in enumerate(zip(lane.flows, lane.mean, strict=True)):
                scale = 0.0
                if flow or mean:
                    lane.deviation[p] += k * (abs(flow - mean) - lane.deviation[p])
                    lane.mean[p] += k * (flow - mean)
                    scale = lane.mean[p] + DEVIATIONS * lane.deviation[p]
                    totals[p] += scale
                if not k or scale > NEGLIGIBLE * rates[p]:
                    airtime += scale + seeds[p]
                lane.steps[p] = (scale + seeds[p]) / (pace.w * (2 * prices[p] + cost))
            airtimes.append(airtime / lane.capacity)
        return totals, airtimes

    def hear_costs(self, costs: list[float], pace: Pacing) -> None:
        for lane in self.lanes.values():
            cost = costs[lane.column] / lane.capacity
            if lane.cost is not None:
                cost = lane.cost + pace.rho_rows * (cost - lane.cost)
                cost += pace.pull_rows * (lane.mean_cost - cost)
            lane.cost = cost

    def step_flows(self, own: Sequence[float], near: list[float], rho: float) -> list[Lane]:
        """(8). Returns the lanes that carry something."""
        drops = list(map(sub, own, near[self.receiver]))
        best, busy = max(drops, default=0), []
        for lane in self.lanes.values():
            cost = lane.cost
            assert cost is not None
            if lane.idle and best <= cost:
                continue
            flows, relaxed = [], []
            for before, step, drop in zip(lane.relaxed, lane.steps, drops, strict=True):
                flow = before + step * (drop - cost)
                if flow > 0:
                    flows.append(flow)
                    relaxed.append(before + rho * (flow - before))
                else:
                    flows.append(0.0)
                    relaxed.append(before - rho * before if abs(before) > DUST else 0.0)
            lane.flows, lane.relaxed = flows, relaxed
            if any(flows):
                busy.append(lane)
            lane.idle = not (any(flows) or any(relaxed))
        return busy

    def step_prices(self, loads: list[float], pace: Pacing) -> None:
        for row in self.rows.values():
            row.update(loads[row.place], pace)
