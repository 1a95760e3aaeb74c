"""An experiment's rows as a figure, and as a Markdown table."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.study.measures import Measure
from emulator.display import COLOURS
from emulator.sweeps.results.estimates import Estimate
from emulator.sweeps.results.plots import MARKERS
from emulator.sweeps.results.rows import Row


def _distinct(rows: Sequence[Row], key: str) -> list[Any]:
    return list(dict.fromkeys(row[key] for row in rows))


def _groups(rows: Sequence[Row], key: str) -> Iterator[tuple[Any, list[Row]]]:
    return ((value, [row for row in rows if row[key] == value]) for value in _distinct(rows, key))


def draw(rows: Sequence[Row], measures: Sequence[Measure], title: str, x_label: str, path: Path) -> None:
    """A plot for each panel and measure; whichever there are more of run across."""
    panels, lines = dict(_groups(rows, "panel")), _distinct(rows, "line")
    across = len(measures) > len(panels)
    height, width = sorted([len(panels), len(measures)])
    figure = Figure(figsize=(max(2.7 * width, 9), 2.9 * height + 0.8), layout="constrained")
    grid = figure.subplots(height, width, sharex=True, sharey="col" if across else "row", squeeze=False)
    handles = {}
    for plots, (name, in_panel) in zip(grid if across else grid.T, panels.items(), strict=True):
        for axes, measure in zip(plots, measures, strict=True):
            axes.set(title=name, ylabel=measure.label, yscale="log" if measure.geometric else "linear")
            for line, in_line in _groups(in_panel, "line"):
                points = [point for _, point in _groups(in_line, "x")]
                handles[line] = _line(axes, points, measure, lines.index(line), len(lines))
            ticks = [x if isinstance(x, str) else f"{x:g}" for x in _distinct(rows, "x")]
            axes.set_xticks(range(len(ticks)), ticks)
            axes.yaxis.set_major_formatter("{x:,.10g}")
            axes.tick_params(labelleft=True)
            axes.margins(x=0.12)
            axes.grid(axis="y", color="0.9")
            axes.spines[["top", "right"]].set_visible(False)
    for axes in grid.flat:
        if axes.get_yscale() == "linear":
            axes.set_ylim(bottom=0)
    for axes in grid[-1]:
        axes.set_xlabel(x_label)
    figure.suptitle(title, fontsize=11)
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=len(lines), frameon=False)
    figure.savefig(path, dpi=100, metadata={"Software": None})


def _line(axes: Axes, points: Sequence[Sequence[Row]], measure: Measure, number: int, count: int) -> Any:
    """The mean at each point, and behind it a small dot for each network."""
    style = {"color": COLOURS[number], "marker": MARKERS[number], "linestyle": ""}
    for place, point in enumerate(points):
        x = place + 0.15 * (number - (count - 1) / 2)
        if found := measure.estimate(point):
            if not measure.counted:
                values = [measure.of(row) for row in point]
                axes.plot([x] * len(values), values, ".-", color=COLOURS[number], alpha=0.45, lw=0.7, ms=5)
            axes.plot(x, found.mean, mfc="white" if found.censored else None, **style)
    return axes.plot([], [], **style)[0]


def table(rows: Sequence[Row], measures: Sequence[Measure]) -> Iterator[str]:
    yield f"| point | runs | settled | {' | '.join(measure.label for measure in measures)} |"
    yield "|---|" + "--:|" * (len(measures) + 2)
    points = [row | {"point": "{panel}, {line}, {x}".format(**row).removeprefix(", ")} for row in rows]
    for name, point in _groups(points, "point"):
        settled = sum(bool(row["settled"]) for row in point) if "settled" in point[0] else "-"
        cells = " | ".join(_cell(measure.estimate(point)) for measure in measures)
        yield f"| {name} | {len(point)} | {settled} | {cells} |"


def _cell(found: Estimate | None) -> str:
    if found is None:
        return "-"
    spread = "" if found.high is None else f" ({found.low:.4g} to {found.high:.4g})"
    return f"{'≥ ' * found.censored}{found.mean:.4g}{spread}"
