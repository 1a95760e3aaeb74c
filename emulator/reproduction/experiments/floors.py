"""Fig. 4: which services get their floors, under the scheme and under both baselines."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from emulator.reproduction import networks
from emulator.reproduction.drawing import grouped_bars, legend_below
from emulator.reproduction.findings import Claim, Finding, Row, Tell, judged, meets_floor
from protocols.central import max_floor_scale, solve
from protocols.central.airtime import Lemma1
from protocols.central.master import Master
from protocols.central.numerics import Steps
from protocols.central.objectives import common_factor, weighted_sum
from protocols.central.optimum import Objective
from scenarios import Network, Scenario

SCHEMES: dict[Objective, str] = {
    "fair": "the scheme",
    "lambda": "baseline: common share λ",
    "throughput": "baseline: most throughput",
}
BASELINES: tuple[Objective, ...] = ("lambda", "throughput")


class Share(NamedTuple):
    network: str
    objective: Objective
    service: str
    demand_mbps: float
    floor_mbps: float
    rate_mbps: float
    gamma: float


def shares_of(scenario: Scenario) -> list[Share]:
    """What each service gets under each objective."""
    network, shares = Network.of(scenario), []
    for objective in SCHEMES:
        rates = solve(network, objective=objective).rates_mbps
        for s in network.services:
            rate = round(rates[s.id], 9)
            shares.append(
                Share(scenario.name, objective, s.id, s.demand_mbps, s.floor_mbps, rate, rate / s.floor_mbps)
            )
    return shares


def tie_meets_floors(scenario: Scenario, baseline: Objective) -> bool:
    """Whether any optimum of a baseline meets every floor, and not only the one that the solver returns."""
    network = Network.of(scenario)
    best = solve(network, objective=baseline).baseline
    assert best is not None
    if baseline == "lambda":
        raised = tuple(s._replace(qos=max(s.qos, best)) for s in network.services)
        return meets_floor(max_floor_scale(replace(network, services=raised)))
    floors, demands = np.array([(s.floor_mbps, s.demand_mbps) for s in network.services]).T
    master = Master(network, Lemma1(network.topology, Steps(None)))
    # This also gives the master routes that carry the floors, which the next program needs to start from.
    if common_factor(master, floors, "floors", enough=1.001) < 1:
        return False
    return meets_floor(
        float(weighted_sum(master, np.ones(len(floors)), floors, demands, "ties").sum()) / best
    )


def measure(tell: Tell) -> Finding:
    shares: dict[str, list[Share]] = {}
    ties: list[bool] = []
    for scenario in map(networks.topology, networks.SEEDS):
        tell(scenario.name)
        shares[scenario.name] = shares_of(scenario)
        ties += [tie_meets_floors(scenario, baseline) for baseline in BASELINES]
    rows: list[Row] = [share._asdict() for own in shares.values() for share in own]
    return Finding(
        "fig4",
        "Fig. 4: each service's rate over its floor",
        claims(list(shares.values()), ties),
        "Central optima under Lemma 1. γ is a service's rate divided by its floor α·ζ, so below 1 its QoS is "
        "missed. The four topologies were drawn until their floors fit; where they do not, the scheme cannot "
        "meet them. The baselines stop at a service's demand, and the scheme does not. "
        "A baseline's optimum need not be unique: the common share gives each service "
        "exactly λ·ζ, and the throughput bars are the optimum that the solver returned.",
        rows,
        partial(_draw, shares),
        (10, 6.5),
    )


def claims(topologies: Sequence[Sequence[Share]], ties: Sequence[bool]) -> list[Claim]:
    """`ties` has `tie_meets_floors` for each topology and baseline."""
    least = {
        objective: [min(s.gamma for s in own if s.objective == objective) for own in topologies]
        for objective in SCHEMES
    }

    def lowest(objective: Objective) -> str:
        return ", ".join(f"{gamma:.2f}" for gamma in least[objective])

    return [
        Claim(
            "The scheme keeps every γ at 1 or more.",
            f"The lowest γ of each topology is {lowest('fair')}.",
            judged(map(meets_floor, least["fair"])),
        ),
        Claim(
            "Neither baseline keeps every γ at 1 or more.",
            f"The lowest γ is {lowest('lambda')} under the common share, and {lowest('throughput')} under "
            f"most throughput. Counting ties, a baseline has an optimum that meets every floor in "
            f"{sum(ties)} of these {len(ties)} cases.",
            judged(not tie for tie in ties),
        ),
    ]


def _draw(shares: Mapping[str, list[Share]], figure: Figure) -> None:
    for axes, (name, own) in zip(figure.subplots(2, 2).flat, shares.items(), strict=True):
        services = [f"{s.service}\n{s.floor_mbps:.2f}" for s in own if s.objective == "fair"]
        gammas = {label: [s.gamma for s in own if s.objective == key] for key, label in SCHEMES.items()}
        grouped_bars(axes, services, gammas)
        axes.axhline(1, color="black", linestyle="--", linewidth=1, label="floor just met (γ = 1)")
        axes.set(title=name, xlabel="service, and its floor (Mb/s)", ylabel="γ = rate / floor")
    legend_below(figure, figure.axes[0])
