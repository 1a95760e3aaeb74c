"""Fig. 3: how the emulated protocol converges, as printed and under two other choices of steps."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from emulator.reproduction import networks
from emulator.reproduction.drawing import COLOURS, GREY
from emulator.reproduction.duality.onlooker import Watched, watch
from emulator.reproduction.duality.program import Proximal
from emulator.reproduction.findings import Claim, Finding, Row, Tell, judged
from emulator.result import Result
from protocols.prices.paper.constants import Constants
from scenarios import Scenario, override

RUNS = {
    "printed": {"protocol.name": "paper", "protocol.preset": "printed"},
    "steady": {"protocol.name": "paper", "protocol.preset": "steady"},
    "tuned": {"protocol.name": "tuned"},
}
#: Outer iterations with program (4) solved centrally, for reference.
SOLVED = "solved"
#: Two objectives are near when they differ by this much a service, which is what 1% of its rate is worth.
NEAR = 0.01
#: The outer iteration from which the paper's gap is near 0.
CLAIMED_OUTER = 8
_COLOUR = {"printed": COLOURS[1], "steady": COLOURS[0], "tuned": COLOURS[2]}
_LEGEND: dict[str, Any] = {"fontsize": 8, "frameon": True, "edgecolor": "none"}
_DASH = {"printed": "-", "steady": "--", "tuned": "-."}


class Point(NamedTuple):
    """A line of the CSV. `utility` is the objective of (3), and `primal` that of (4)."""

    run: str
    round: int | None
    outer: int | None = None
    inner: int | None = None
    utility: float | None = None
    gap: float | None = None
    primal: float | None = None
    dual: float | None = None
    #: Of (4) at the present y; worked out where an outer iteration of `printed` ends.
    optimum: float | None = None
    rate_error: float | None = None
    overload: float | None = None
    imbalance: float | None = None


def measure(tell: Tell, scenario: Scenario | None = None) -> Finding:
    scenario = scenario or networks.topology(1)
    points: dict[str, list[Point]] = {}
    results: dict[str, Result] = {}
    for name, settings in RUNS.items():
        variant = override(scenario, settings)
        watched = watch(variant, partial(_relay, tell, name))
        constants = Constants.of(variant.protocol)
        points[name], results[name] = list(_points(name, watched, constants.inner)), watched.result
        if name == "printed":
            tell("solving program (4) centrally")
            points[SOLVED] = list(_solved(watched.program, constants.outer or 0))
    ends = [point for point in points["printed"] if point.optimum is not None]
    near = NEAR * len(scenario.services)
    rows: list[Row] = [point._asdict() for name in (*RUNS, SOLVED) for point in points[name]]
    return Finding(
        "fig3",
        "Fig. 3: convergence of the emulated protocol",
        [gap_claim(ends, points[SOLVED], near), dual_claim(ends, near), _rates_claim(results)],
        f"Three emulations of {scenario.name} on a lossless medium. “printed” is the protocol with the "
        "paper's constants, “steady” is the same equations with a constant step and no reset of prices, and "
        "“tuned” is this project's default, which has no program (4). An onlooker copies every node's prices "
        "and flows after each round and evaluates the dual function of (4). The primal objective is that of "
        "what the nodes hold; this is not feasible before it converges, and so can lie above the dual. "
        "The paper gives no starting prices; here λ1 starts at 1 and the others at 0. "
        f"Objectives count as near within {near:g}, the worth of 1% of each rate.",
        rows,
        partial(_draw, points, ends, near, scenario.run.tolerance),
        (11.5, 7),
    )


def _relay(tell: Tell, name: str, text: str, done: float, total: float | None) -> None:
    tell(f"{name}, {text}")


def _points(name: str, watched: Watched, inner: int) -> Iterator[Point]:
    program = watched.program
    for index, seen in enumerate(watched.rounds):
        point = Point(
            name,
            seen.round,
            utility=program.utility(np.array([seen.rates_mbps[s.id] for s in program.network.services])),
            rate_error=seen.error,
            overload=seen.overload,
            imbalance=seen.imbalance,
        )
        if watched.iterates:
            held, y, prices = watched.iterates[index]
            solve = name == "printed" and seen.round % inner == 0
            point = point._replace(
                outer=index // inner + 1,
                inner=index % inner + 1,
                gap=program.gap(held.f, y),
                primal=program.objective(held, y),
                dual=program.dual(prices, y),
                optimum=program.objective(program.optimum(y), y) if solve else None,
            )
        yield point


def _solved(program: Proximal, iterations: int) -> Iterator[Point]:
    y = np.zeros((len(program.network.services), len(program.arcs)))
    for outer in range(1, iterations + 1):
        best = program.optimum(y)
        yield Point(SOLVED, None, outer, utility=program.utility(best.x), gap=program.gap(best.f, y))
        y = best.f


def _column(points: Sequence[Point], name: str) -> np.typing.NDArray[np.float64]:
    return np.array([getattr(point, name) for point in points], dtype=float)


def gap_claim(ends: Sequence[Point], solved: Sequence[Point], near: float) -> Claim:
    gaps, ideal = _column(ends, "gap"), _column(solved, "gap")
    late = gaps[CLAIMED_OUTER - 1 :]
    return Claim(
        f"The objectives of (4) and (3) nearly agree after {CLAIMED_OUTER} outer iterations.",
        f"As printed, their gap is {gaps[0]:.2g} after the first, and {late.min():.2g} to {late.max():.2g} "
        f"from iteration {CLAIMED_OUTER} on; near means at most {near:g}. With (4) solved centrally in each "
        f"iteration, it is {ideal[CLAIMED_OUTER - 1]:.2g} after {CLAIMED_OUTER}.",
        judged(late <= near),
    )


def dual_claim(ends: Sequence[Point], near: float) -> Claim:
    dual = _column(ends, "dual")
    above = dual - _column(ends, "optimum")
    met = (above <= near) & (abs(dual - _column(ends, "primal")) <= near)
    return Claim(
        f"The dual objective falls to the primal within {ends[0].inner} inner rounds.",
        f"As printed, the two meet in {met.sum()} of {len(ends)} outer iterations. The dual ends them "
        f"{above.min():.2g} to {above.max():.2g} above the optimum of (4).",
        judged(met),
    )


def _rates_claim(results: dict[str, Result]) -> Claim:
    outcomes = [
        f"“{name}” settles at round {result.settled_round:,}"
        if result.settled
        else f"“{name}” has not settled after {result.rounds:,} rounds, with a rate {result.error:.0%} off"
        for name, result in results.items()
    ]
    return Claim(
        "The protocol's equations reach the optimum of (3).",
        f"{'; '.join(outcomes)}. The verdict is on the first two, which use the paper's equations.",
        judged(results[name].settled for name in ("printed", "steady")),
    )


def _draw(
    points: dict[str, list[Point]], ends: list[Point], near: float, tolerance: float, figure: Figure
) -> None:
    (gaps, first, last), (steady_gaps, steady, errors) = figure.subplots(2, 3)
    figure.set_layout_engine("constrained", wspace=0.05, hspace=0.05)
    gaps.set_title("(a) printed: gap between (4) and (3)")
    _draw_gaps(gaps, ends, near, color=_COLOUR["printed"], marker="o", label="emulated")
    solved = points[SOLVED]
    gaps.plot(
        _column(solved, "outer"), _column(solved, "gap"), "s--", color=GREY, label="(4) solved centrally"
    )
    for axes, letter, end in ((first, "b", ends[0]), (last, "c", ends[-1])):
        axes.set(title=f"({letter}) printed: outer iteration {end.outer}", xlabel="inner round")
        _draw_objectives(axes, [p for p in points["printed"] if p.outer == end.outer], "inner", "printed")
        axes.axhline(end.optimum, color=GREY, linestyle=":", label="optimum of (4)")
    best, dual = _column(ends, "optimum")[-1], _column(ends, "dual")[-1]
    reach = max(dual - best, near)
    last.set(title=f"{last.get_title()}, close up", ylim=(best - reach, best + 4 * reach))
    steady_gaps.set_title("(d) steady: gap between (4) and (3)")
    inner = _column(points["steady"], "inner").max()
    steady_ends = [point for point in points["steady"] if point.inner == inner]
    _draw_gaps(steady_gaps, steady_ends, near, color=_COLOUR["steady"], label="emulated")
    steady.set(title="(e) steady: the whole run", xlabel="round")
    _draw_objectives(steady, points["steady"], "round", "steady")
    _draw_errors(errors, points, tolerance)
    for axes in figure.axes:
        axes.grid()
    for axes in (gaps, last, steady_gaps):
        axes.legend(loc="upper right", **_LEGEND)
    for axes in (first, steady):
        axes.legend(loc="lower right", **_LEGEND)
    errors.legend(loc="lower center", ncols=2, **_LEGEND)


def _draw_gaps(axes: Axes, ends: list[Point], near: float, **look: str) -> None:
    axes.semilogy(_column(ends, "outer"), _column(ends, "gap"), **look)
    axes.axhline(near, color=GREY, linestyle=":", label=f"near 0 ({near:g})")
    axes.set(xlabel=f"outer iteration ({ends[0].inner} rounds each)", ylabel="gap, in units of utility")


def _draw_objectives(axes: Axes, points: list[Point], along: str, run: str) -> None:
    axes.plot(_column(points, along), _column(points, "dual"), color=_COLOUR[run], label="dual")
    axes.plot(_column(points, along), _column(points, "primal"), "k--", linewidth=1, label="primal, as held")
    axes.set_ylabel("objective of (4), in units of utility")


def _draw_errors(axes: Axes, points: dict[str, list[Point]], tolerance: float) -> None:
    for name in RUNS:
        errors = 100 * _column(points[name], "rate_error")
        axes.semilogy(
            _column(points[name], "round"),
            errors,
            _DASH[name],
            color=_COLOUR[name],
            linewidth=1.2,
            label=name,
        )
    axes.axhline(100 * tolerance, color=GREY, linestyle=":", label="tolerance")
    axes.set_ylim(bottom=axes.get_ylim()[0] / 4)  # room for the legend
    axes.set(title="(f) all three: the worst rate", xlabel="round", ylabel="distance from the optimum (%)")
