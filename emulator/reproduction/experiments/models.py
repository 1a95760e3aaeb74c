"""Table II: the utility that Lemma 1 gives away, against clique constraints and exact scheduling."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from matplotlib.figure import Figure

from emulator.reproduction import networks
from emulator.reproduction.drawing import UTILITY, grouped_bars, legend_below
from emulator.reproduction.findings import Claim, Finding, Row, Tell, judged
from protocols.central import solve
from protocols.central.optimum import Model
from scenarios import Scenario

#: The paper's utilities under Lemma 1 and under exact scheduling.
PAPER_GRIDS = {(3, 3): (2.10, 3.56), (3, 4): (2.04, 5.69), (3, 5): (2.42, 9.11), (4, 4): (2.79, 10.10)}
PAPER_RANDOM = {9: (2.70, 4.31), 12: (2.56, 5.38), 15: (4.58, 11.79), 16: (2.94, 9.05)}
#: A smaller difference of utility counts as none.
LEVEL = 1e-4


class Line(NamedTuple):
    network: str
    lemma1: float
    cliques: float
    exact: float
    #: The geometric mean of the rates under Lemma 1, over that under exact scheduling.
    lemma1_share: float
    paper_lemma1: float
    paper_exact: float


def measure(tell: Tell) -> Finding:
    cases = [(f"grid {r}×{c}", networks.grid(r, c), paper) for (r, c), paper in PAPER_GRIDS.items()]
    cases += [(f"random {n}", networks.small_random(n), paper) for n, paper in PAPER_RANDOM.items()]
    lines = []
    for name, scenario, paper in cases:
        tell(name)
        lines.append(compare(name, scenario, paper))
    rows: list[Row] = [line._asdict() for line in lines]
    return Finding(
        "table2",
        "Table II: Lemma 1 against exact scheduling",
        claims(lines),
        "Central optima with one radio and two channels. The grids have the paper's shapes, at a spacing of "
        "250 m, and the random networks its numbers of nodes. Link rates and four services without floors "
        "are drawn by the recipe with seed 1. Clique constraints are not in the paper; they bound the exact "
        "optimum from above. lemma1_share compares geometric means of the rates: Lemma 1 over exact.",
        rows,
        partial(_draw, lines),
        (10, 6.5),
    )


def compare(name: str, scenario: Scenario, paper: tuple[float, float]) -> Line:
    def utility(model: Model) -> float:
        return math.fsum(map(math.log, solve(scenario, model=model).rates_mbps.values()))

    lemma1, exact = utility("lemma1"), utility("exact")
    share = math.exp((lemma1 - exact) / len(scenario.services))
    return Line(name, lemma1, utility("cliques"), exact, share, *paper)


def claims(lines: Sequence[Line]) -> list[Claim]:
    lower = [line.lemma1 < line.exact - LEVEL for line in lines]
    shares = [line.lemma1_share for line in lines]
    ours = [line.exact - line.lemma1 for line in lines]
    printed = [line.paper_exact - line.paper_lemma1 for line in lines]
    return [
        Claim(
            "Lemma 1 gives less utility than exact scheduling.",
            f"It does on {sum(lower)} of {len(lines)} networks. By their geometric mean, its rates are "
            f"{min(shares):.0%} to {max(shares):.0%} of the exact ones.",
            judged(lower),
        ),
        Claim(
            f"The printed utilities, which differ by {min(printed):.2f} to {max(printed):.2f}.",
            f"Ours differ by {min(ours):.2f} to {max(ours):.2f}. Utility depends on services, link rates and "
            "positions, and ours are drawn afresh, so only the order of the two models can be compared.",
            "not comparable",
        ),
    ]


def _draw(lines: list[Line], figure: Figure) -> None:
    ours, paper = figure.subplots(2, 1, sharey=True)
    names = [line.network for line in lines]
    measured = {
        "Lemma 1": [line.lemma1 for line in lines],
        "exact scheduling": [line.exact for line in lines],
        "clique constraints": [line.cliques for line in lines],
    }
    printed = {
        "Lemma 1": [line.paper_lemma1 for line in lines],
        "exact scheduling": [line.paper_exact for line in lines],
    }
    grouped_bars(ours, names, measured)
    grouped_bars(paper, names, printed)
    ours.set(title="Measured", ylabel=UTILITY)
    paper.set(
        title="Printed in the paper, for other services and link rates: compare the order, not the heights",
        xlabel="network (random ones by their number of nodes)",
        ylabel="utility, as printed",
    )
    legend_below(figure, ours)
