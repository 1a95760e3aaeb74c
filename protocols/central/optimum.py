"""Program (3) from end to end: the model, the floor policy, the objective and the answer."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

import numpy as np

from protocols.central.airtime import Airtime, Cliques, Lemma1
from protocols.central.effort import FINE, Effort
from protocols.central.master import Master
from protocols.central.numerics import VERIFIED, Progress, Steps, Vector, require
from protocols.central.objectives import (
    Priority,
    common_factor,
    fair_rates,
    weighted_sum,
    weighted_sum_by_priority,
)
from protocols.central.prices import Prices, prices_of
from protocols.central.rough import GreedyCliques, Pooling
from protocols.central.routes import cancel_cycles
from protocols.central.sets.bitsets import Arcs
from protocols.central.sets.exact import Exact
from scenarios import InputError, Network, Scenario
from scenarios.graph.topology import INTERNET
from scenarios.settings import FloorPolicy, ProtocolSettings

Model = Literal["lemma1", "cliques", "exact"]
Objective = Literal["fair", "lambda", "throughput"]

#: Floors that do not fit are scaled to this share of the most that does.
FLOOR_MARGIN = 0.95
MAX_FAIRNESS = 100.0
MAX_PRIORITY = 1e6
#: Floors within this of fitting, relatively, fit exactly.
_JUST = 1e-8
_AIRTIME: dict[Model, type[Airtime]] = {"lemma1": Lemma1, "cliques": Cliques, "exact": Exact}


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """A verified optimum. Its rates are unique when the objective is fair and `fairness` is above 0."""

    model: Model
    objective: Objective
    rates_mbps: dict[str, float]
    #: Σ w·log x, or Σ w·x^(1−a)/(1−a) at another fairness; None where that is not finite.
    utility: float | None
    #: The factor applied to every floor: 1 when they fit or have priority, 0 when they were ignored.
    floor_scale: float
    floors_mbps: dict[str, float]
    #: Services × `topology.arcs`, in Mb/s: conserved, and without cycles.
    flows: Vector
    #: The common share λ under the objective `lambda`, Σ x in Mb/s under `throughput`, else None.
    baseline: float | None = None
    #: Under `exact`: (share of the time, arcs that send together), which carry the flows between them.
    independent_sets: tuple[tuple[float, tuple[int, ...]], ...] = ()
    #: Services × `topology.gateways`, in Mb/s: what a download takes in there, or an upload sends out.
    uplink_flows: Vector = field(default_factory=lambda: np.zeros((0, 0)))
    prices: Prices = field(default_factory=Prices)

    @property
    def below_floor(self) -> list[str]:
        """The services whose rates are under `floors_mbps`, as only `floors="priority"` leaves them."""
        return [s for s, floor in self.floors_mbps.items() if self.rates_mbps[s] < floor * (1 - VERIFIED)]

    def node_flows(self, network: Network) -> list[dict[tuple[str, int, int], float]]:
        """What each node sends, keyed as `Holding.flows` is: by commodity, receiver and channel."""
        topology = network.topology
        arcs = [(*topology.links[link], channel) for link, channel in topology.arcs]
        uplinks = [(gateway, INTERNET, 0) for gateway in topology.gateways]
        sent: list[dict[tuple[str, int, int], float]] = [{} for _ in topology.ids]
        for flows, hops in ((self.flows, arcs), (self.uplink_flows, uplinks)):
            for service, hop in zip(*flows.nonzero(), strict=True):
                node, to, channel = hops[hop]
                key = network.services[service].commodity, to, channel
                sent[node][key] = sent[node].get(key, 0.0) + float(flows[service, hop])
        return sent


def solve(
    problem: Scenario | Network,
    *,
    model: Model | None = None,
    objective: Objective = "fair",
    floors: FloorPolicy | None = None,
    priority: float | None = None,
    fairness: float = 1.0,
    progress: Progress | None = None,
    effort: Effort | None = None,
) -> Solution:
    """The optimum of program (3), or of a baseline.

    A scenario is taken as listed, without its timed events, and gives the defaults of `model`, `floors`
    and `priority`. A service without a route gets nothing, and its floor is left out. `progress` is
    called with a text, the steps done, and their total if that is known. `effort` can limit the work,
    or save some by asking for less precision.
    """
    defaults = problem.protocol if isinstance(problem, Scenario) else ProtocolSettings()
    problem = Network.of(problem) if isinstance(problem, Scenario) else problem
    model, floors = model or defaults.model, floors or defaults.floors
    priority = defaults.priority if priority is None else priority
    _check_choice("model", model, Model)
    _check_choice("objective", objective, Objective)
    _check_choice("floors", floors, FloorPolicy)
    if not 0 <= fairness <= MAX_FAIRNESS:
        raise InputError(f"fairness is {fairness}; give a number from 0 to {MAX_FAIRNESS:g}")
    if not 1 <= priority <= MAX_PRIORITY:
        raise InputError(f"priority is {priority}; give a number from 1 to {MAX_PRIORITY:g}")

    services, arcs, gateways = problem.services, len(problem.topology.arcs), len(problem.topology.gateways)
    routed = np.array([problem.has_route(service) for service in services], dtype=bool)
    rates, flows = np.zeros(len(services)), np.zeros((len(services), arcs + 2 * gateways))
    scale = 1.0 if objective == "fair" else 0.0
    mixture: dict[Arcs, float] = {}
    prices = Prices(hops=np.zeros(arcs + 2 * gateways))
    if routed.any():
        steps = Steps(progress, effort)
        pooling = Pooling(problem) if model == "cliques" and steps.effort.precision != FINE else None
        master = _master(problem, model, steps, pooling)
        if objective == "fair":
            scale, rates[routed] = _fair(master, floors, priority, fairness)
        else:
            rates[routed] = _baseline(master, objective)
        found = _verified_flows(master, rates[routed])
        mixture, prices = master.airtime.mixture, prices_of(master, found)
        flows[routed], prices = (pooling.flows(found), pooling.prices(prices)) if pooling else (found, prices)
    shares = (
        rate / s.demand_mbps for s, rate, on in zip(services, rates.tolist(), routed, strict=True) if on
    )
    return Solution(
        model=model,
        objective=objective,
        rates_mbps={s.id: rate for s, rate in zip(services, rates.tolist(), strict=True)},
        utility=_utility(problem, rates, fairness),
        floor_scale=scale,
        floors_mbps={
            s.id: scale * s.floor_mbps if on else 0.0 for s, on in zip(services, routed, strict=True)
        },
        flows=flows[:, :arcs],
        baseline={"lambda": min(shares, default=1.0), "throughput": math.fsum(rates)}.get(objective),
        independent_sets=tuple((share, arcs) for arcs, share in mixture.items()),
        uplink_flows=flows[:, arcs : arcs + gateways] + flows[:, arcs + gateways :],
        prices=prices,
    )


def max_floor_scale(network: Network, model: Model = "lemma1", *, progress: Progress | None = None) -> float:
    """The largest common factor by which the floors fit; infinite if no service with a route has one."""
    _check_choice("model", model, Model)
    if not any(service.floor_mbps > 0 and network.has_route(service) for service in network.services):
        return math.inf
    master = _master(network, model, Steps(progress))
    most = common_factor(master, _floors(master), "floors")
    return 1.0 if abs(most - 1) <= _JUST else most


def _master(network: Network, model: Model, steps: Steps, pooling: Pooling | None = None) -> Master:
    if pooling:
        network = pooling.network
        airtime: Airtime = GreedyCliques(network.topology, steps, pooling.channels)
    else:
        airtime = _AIRTIME[model](network.topology, steps)
    return Master(replace(network, services=tuple(filter(network.has_route, network.services))), airtime)


def _verified_flows(master: Master, rates: Vector) -> Vector:
    flows, slack = master.flows(rates), master.precision.verified
    for flow in flows[:, : master.arcs]:
        cancel_cycles(master.network.topology, flow)
    require(master.airtime.overload(master.airtime_of(flows)) <= slack, "the scheduling constraints")
    require(bool((flows.sum(axis=0) <= master.hops.mbps * (1 + slack)).all()), "the capacities")
    return flows


def _floors(master: Master) -> Vector:
    return np.array([service.floor_mbps for service in master.network.services], dtype=float)


def _fair(master: Master, policy: FloorPolicy, priority: float, fairness: float) -> tuple[float, Vector]:
    """The factor applied to the floors, and the rates."""
    asked, none = _floors(master), np.zeros(len(master.alone))
    weights = np.array([service.weight for service in master.network.services], dtype=float)
    if policy == "priority":
        if fairness == 0:
            return 1.0, weighted_sum_by_priority(master, weights, Priority(asked, priority))
        return 1.0, fair_rates(master, weights, none, fairness, Priority(asked, priority))
    room = 1 + master.precision.spare
    most = common_factor(master, asked, "floors", enough=1.001 * room) / room if asked.any() else math.inf
    scale = _floor_scale(most, policy)
    floors = asked * min(scale, most)
    if fairness == 0:
        rates = weighted_sum(master, weights, floors, None, "weighted throughput")
    else:
        if abs(most - scale) <= _JUST * scale:
            weights[_starved(master, floors)] = 0
        rates = fair_rates(master, weights, floors, fairness, Priority(none, 1.0))
    return scale, np.maximum(rates, asked * scale)


def _floor_scale(most: float, policy: FloorPolicy) -> float:
    if most >= 1 - _JUST:
        return 1.0
    if policy == "error":
        raise InputError(
            f"the floors do not fit: the network carries at most {most:.8g} times each of them; "
            "lower qos or demand_mbps by that factor, "
            "or set protocol.floors to 'scale', 'priority' or 'ignore'"
        )
    return FLOOR_MARGIN * most if policy == "scale" else 0.0


def _starved(master: Master, floors: Vector) -> list[int]:
    """The services without a floor to which floors that fit exactly leave nothing at all."""

    def most(service: int) -> float:
        only = (np.arange(len(floors)) == service).astype(float)
        return float(weighted_sum(master, only, floors, None, "floors")[service])

    return [p for p in np.flatnonzero(floors == 0).tolist() if most(p) < 1e-6 * master.alone[p]]


def _baseline(master: Master, objective: Objective) -> Vector:
    demands = np.array([service.demand_mbps for service in master.network.services], dtype=float)
    if objective == "lambda":
        share = common_factor(master, demands, "common share", enough=1.0)
        return demands if share >= 1 - _JUST else share * demands
    return weighted_sum(master, np.ones(len(demands)), np.zeros(len(demands)), demands, "throughput")


def _utility(network: Network, rates: Vector, fairness: float) -> float | None:
    try:
        total = math.fsum(
            service.weight * (math.log(rate) if fairness == 1 else rate ** (1 - fairness) / (1 - fairness))
            for service, rate in zip(network.services, rates.tolist(), strict=True)
        )
    except (ValueError, ArithmeticError):
        return None
    return total if math.isfinite(total) else None


def _check_choice(name: str, value: str, choices: object) -> None:
    if value not in get_args(choices):
        raise InputError(f"{name} is {value!r}; choose one of {', '.join(get_args(choices))}")
