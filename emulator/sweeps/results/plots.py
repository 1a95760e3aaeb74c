"""Time and bytes to settle, the share of runs that did, and what was delivered, against each varied key."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from emulator.sweeps.axes import is_number, value_text
from emulator.sweeps.results.summary import Estimate, Summary, is_censored

#: A line's label, and its points with their x.
Lines = Mapping[str, Sequence[tuple[Any, Summary]]]

#: Okabe and Ito's colours for colour-blind readers, less the yellow. Each has its own marker too.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "osDvPXh"
_MAX_PAGES = 6
#: Each panel's estimate, its label, and how much of the estimate makes one unit on the axis.
_PANELS = (
    ("settled_ms", "time to settle (ms)", 1.0),
    ("bytes_to_settle", "control traffic to settle (kB)", 1000.0),
    ("settled_share", "runs that settled (%)", 0.01),
    ("total_delivered_mbps", "delivered in all (Mb/s)", 1.0),
)
_UNITS = {"ms": "ms", "us": "µs", "mbps": "Mb/s", "ppm": "ppm", "tolerance": "relative"}
_UNITS |= dict.fromkeys("mxy", "m") | dict.fromkeys(("loss", "duplicate"), "probability")
_NOTE = "Means over seeds, with 95% intervals."
_CENSORED_NOTE = " Hollow, with an arrow: some runs did not settle, so the mean is a lower bound."


def sweep_plots(summary: Sequence[Summary], warn: Callable[[str], object]) -> Iterator[tuple[str, bytes]]:
    """File names and PNG images: one for each numeric key or, without any, for each other key."""
    places = [{"scenario": point.scenario, **point.settings} for point in summary]
    keys = [key for key in places[0] if any(place[key] != places[0][key] for place in places)]
    numeric = [key for key in keys if any(is_number(place[key]) for place in places)]
    title = "" if "scenario" in keys else summary[0].scenario
    for key in numeric or keys or ["scenario"]:
        lines: dict[str, list[tuple[Any, Summary]]] = {}
        for place, point in zip(places, summary, strict=True):
            label = ", ".join(_setting(other, place[other]) for other in keys if other != key)
            lines.setdefault(label, []).append((place[key], point))
        labels, size = list(lines), len(_COLOURS)
        if len(labels) > size * _MAX_PAGES:
            warn(f"the plots against {key} show the first {size * _MAX_PAGES} of {len(labels):,} lines")
        for page in range(min(math.ceil(len(labels) / size), _MAX_PAGES)):
            name = re.sub(r"[^\w.]", "_", key)[:80] + (f"-{page + 1}" if page else "")
            some = {label: lines[label] for label in labels[page * size : (page + 1) * size]}
            yield f"by-{name}.png", plot(some, _axis_label(key), title)


def plot(lines: Lines, x_label: str, title: str = "", *, shares: bool = True) -> bytes:
    """A PNG image of up to seven lines; without `shares`, of the costs alone."""
    settings: Any = {"text.parse_math": False, "text.usetex": False, "font.size": 10}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(15 if shares else 12, 4.4), layout="constrained")
        widths = (3, 3, 2, 3) if shares else (3, 3)
        panels = figure.subplots(1, len(widths), width_ratios=widths, gridspec_kw={"wspace": 0.05})
        for axes, (name, label, unit) in zip(panels, _PANELS, strict=False):
            _panel(axes, lines, name, unit)
            axes.set(xlabel=_short(x_label), ylabel=label)
        censored = any(is_censored(point) for line in lines.values() for _, point in line)
        heading = f"{_short(title)}. " if title else ""
        figure.suptitle(heading + _NOTE + _CENSORED_NOTE * censored, fontsize=10)
        if any(lines):
            _legend(figure, [_short(label, 110) for label in lines])
        figure.savefig(image := io.BytesIO(), format="png", dpi=120, metadata={"Software": None})
    return image.getvalue()


def _setting(key: str, value: object) -> str:
    return value_text(value) if key in ("scenario", "protocol.name") else f"{key} = {value_text(value)}"


def _axis_label(key: str) -> str:
    unit = _UNITS.get(re.split("[._]", key)[-1])
    return f"{key} ({unit})" if unit else key


def _short(text: str, most: int = 50) -> str:
    text = "".join(c if c.isprintable() else " " for c in text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def _legend(figure: Figure, labels: Sequence[str]) -> None:
    handles = [Line2D([], [], color=_COLOURS[n], marker=_MARKERS[n]) for n in range(len(labels))]
    columns = max(1, 130 // (max(map(len, labels)) + 8))
    legend = figure.legend(
        handles, ["-"] * len(labels), loc="outside lower center", ncols=columns, frameon=False
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # `legend` itself may drop a label that starts with an underscore.


def _panel(axes: Axes, lines: Lines, name: str, unit: float) -> None:
    xs = [x for line in lines.values() for x, _ in line]
    numeric = all(map(is_number, xs))
    categories = list(dict.fromkeys(map(value_text, xs)))
    means = []
    for number, line in enumerate(lines.values()):
        # Lines stand a little apart where they would hide each other.
        aside = (number - (len(lines) - 1) / 2) * (0.012 * (max(xs) - min(xs)) if numeric else 0.1)
        aside *= not numeric or name == "settled_share"
        placed = [(x if numeric else categories.index(value_text(x)), p.estimates[name]) for x, p in line]
        placed.sort(key=lambda pair: pair[0])
        _line(axes, [(x + aside, estimate) for x, estimate in placed], unit, number, joined=numeric)
        means += [estimate.mean / unit for _, estimate in placed if estimate]
    if not numeric:
        labels = [textwrap.fill(_short(category, 30), 15) for category in categories]
        axes.set_xticks(range(len(labels)), labels, rotation=90 * (len(labels) > 3))
        axes.set_xlim(-0.5, len(labels) - 0.5)
    elif all(type(x) is int for x in xs):
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    _scale(axes, means, is_share=name == "settled_share")
    axes.grid(color="0.9")
    axes.spines[["top", "right"]].set_visible(False)


def _line(
    axes: Axes, points: Sequence[tuple[float, Estimate | None]], unit: float, number: int, joined: bool
) -> None:
    colour, marker = _COLOURS[number], _MARKERS[number]
    if joined:
        heights = [estimate.mean / unit if estimate else math.nan for _, estimate in points]
        axes.plot([x for x, _ in points], heights, color=colour, linewidth=1.4)
    for x, estimate in points:
        if estimate is None:
            continue
        y, fill = estimate.mean / unit, "white" if estimate.censored else colour
        below = 0.0 if estimate.low is None else max(y - estimate.low / unit, 0.0)
        above = 0.0 if estimate.high is None else max(estimate.high / unit - y, 0.0)
        bar = [[below], [above]] if below or above else None
        axes.errorbar(x, y, bar, color=colour, marker=marker, markerfacecolor=fill, capsize=3, linewidth=1)
        if estimate.censored:
            arrow = {"arrowstyle": "<-", "color": colour, "shrinkB": 4}
            axes.annotate("", (x, y), (0, 20), textcoords="offset points", arrowprops=arrow)


def _scale(axes: Axes, means: Sequence[float], is_share: bool) -> None:
    if is_share:
        axes.set_ylim(-4, 104)
    elif means and min(means) > 0 and max(means) > 20 * min(means):
        axes.set_yscale("log")
        axes.set_ylim(min(means) / 2, max(axes.get_ylim()[1], max(means) * 2.5))
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if max(means) < 300 * min(means) else (1,)))
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_ylim(0, max(axes.get_ylim()[1], 1.15 * max(means, default=1), 1e-3))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
