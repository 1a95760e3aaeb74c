"""Fig. 5: utility against the number of channels, and against the number of radios."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from emulator.reproduction import networks
from emulator.reproduction.drawing import COLOURS, GREY, MARKERS, UTILITY, legend_below
from emulator.reproduction.findings import Claim, Finding, Row, Tell, judged
from protocols.central import solve
from protocols.central.optimum import Model

COUNTS = {"channels": range(1, 7), "radios": range(1, 5)}
MODELS: dict[Model, str] = {"lemma1": "Lemma 1 (the scheme)", "cliques": "clique constraints"}
#: A smaller change of utility counts as none.
LEVEL = 1e-4


class Point(NamedTuple):
    network: str
    model: Model
    varied: str
    number: int
    utility: float | None
    floor_scale: float


def measure(tell: Tell) -> Finding:
    points = []
    for topology, seed in networks.SEEDS.items():
        for varied, numbers in COUNTS.items():
            for number in numbers:
                tell(f"topology{topology}, {varied}: {number}")
                scenario = networks.drawn(topology, seed, **{varied: number})
                for model in MODELS:
                    best = solve(scenario, model=model)
                    points.append(Point(scenario.name, model, varied, number, best.utility, best.floor_scale))
    rows: list[Row] = [point._asdict() for point in points]
    return Finding(
        "fig5",
        "Fig. 5: utility against channels and radios",
        [claim(points, varied) for varied in COUNTS],
        "Central optima. One number is varied and the other stays at 2; each further channel gets "
        "rates by the recipe. At a hollow marker the floors do not fit and are scaled down, which is another "
        "problem, so steps from there are not judged. The verdicts are on Lemma 1, the paper's model. The "
        "clique constraints, an upper bound on any schedule, show how much of a rise is real capacity.",
        rows,
        partial(_draw, points),
        (9, 7),
    )


def claim(points: Sequence[Point], varied: str) -> Claim:
    gains, bounds = _gains(points, varied, "lemma1"), _gains(points, varied, "cliques")
    return Claim(
        f"Utility rises with the number of {varied}.",
        f"Under Lemma 1 it {_trend(gains)}. Under clique constraints it {_trend(bounds)}.",
        judged(gain > LEVEL for gain in gains),
    )


def _trend(gains: Sequence[float]) -> str:
    rises, falls = sum(gain > LEVEL for gain in gains), sum(gain < -LEVEL for gain in gains)
    return f"rises in {rises} of {len(gains)} steps and falls in {falls or 'none'}"


def _curves(points: Sequence[Point], varied: str, model: Model) -> dict[str, list[Point]]:
    curves: dict[str, list[Point]] = {}
    for point in points:
        if (point.varied, point.model) == (varied, model):
            curves.setdefault(point.network, []).append(point)
    return curves


def _gains(points: Sequence[Point], varied: str, model: Model) -> list[float]:
    """What each further channel or radio adds, where the floors fit with and without it."""
    return [
        more.utility - fewer.utility
        for curve in _curves(points, varied, model).values()
        for fewer, more in pairwise(curve)
        if fewer.floor_scale == more.floor_scale == 1
        and fewer.utility is not None
        and more.utility is not None
    ]


def _draw(points: list[Point], figure: Figure) -> None:
    for row, (model, title) in zip(figure.subplots(2, 2, sharey=True), MODELS.items(), strict=True):
        for axes, varied, other in zip(row, COUNTS, reversed(COUNTS), strict=True):
            _draw_curves(axes, _curves(points, varied, model))
            axes.set(title=f"{title}, 2 {other}", xlabel=f"number of {varied}", xticks=COUNTS[varied])
        row[0].set_ylabel(UTILITY)
    figure.axes[0].plot([], [], "o", color=GREY, markerfacecolor="white", label="floors do not fit")
    legend_below(figure, figure.axes[0])


def _draw_curves(axes: Axes, curves: dict[str, list[Point]]) -> None:
    for (name, curve), colour, marker in zip(curves.items(), COLOURS, MARKERS, strict=True):
        axes.plot(
            *zip(*((p.number, p.utility) for p in curve), strict=True),
            color=colour,
            marker=marker,
            label=name,
        )
        for point in curve:
            if point.floor_scale < 1 and point.utility is not None:
                axes.plot(
                    point.number, point.utility, marker, color=colour, markerfacecolor="white", markersize=6
                )
    axes.grid()
