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

from emulator.display import COLOURS
from emulator.sweeps.axes import is_number, value_text
from emulator.sweeps.results.estimates import Estimate
from emulator.sweeps.results.rows import COSTS
from emulator.sweeps.results.summary import Summary, can_settle

#: A line's label, and its points with their x.
Lines = Mapping[str, Sequence[tuple[Any, Summary]]]

#: One for each colour.
MARKERS = "osDvPXh"
_MOST_LINES = 6 * len(COLOURS)
#: By estimate: its label, and how much of it makes one unit on the axis.
_PANELS = {
    "settled_ms": ("time to settle (ms)", 1.0),
    "bytes_to_settle": ("control traffic to settle (kB)", 1000.0),
    "settled_share": ("runs that settled (%)", 0.01),
    "total_delivered_mbps": ("delivered in all (Mb/s)", 1.0),
}
#: In their place where the mesh kept changing, so that no run settled.
_TRACKING_PANELS = {
    "tracking.share": ("share of the optimum delivered (%)", 0.01),
    "control_bytes_per_s": ("control traffic (kB/s)", 1000.0),
    "worst_below_floor_ms": ("longest time below a floor, in all (s)", 1000.0),
}
NOTE = (
    "Means over seeds (geometric for settling time and control traffic), with 95% intervals. "
    "Hollow: a lower bound, as some runs did not settle."
)


def sweep_plots(summary: Sequence[Summary], warn: Callable[[str], object]) -> Iterator[tuple[str, bytes]]:
    """File names and PNG images: one for each numeric key or, without any, for each other key."""
    places = [{"scenario": point.scenario, **point.settings} for point in summary]
    keys = [key for key in places[0] if any(place[key] != places[0][key] for place in places)]
    numeric = [key for key in keys if any(is_number(place[key]) for place in places)]
    for key in numeric or keys or ["scenario"]:
        lines: dict[str, list[tuple[Any, Summary]]] = {}
        for place, point in zip(places, summary, strict=True):
            label = ", ".join(_setting(other, place[other]) for other in keys if other != key)
            lines.setdefault(label or point.scenario, []).append((place[key], point))
        if len(lines) > _MOST_LINES:
            warn(f"the plots against {key} show the first {_MOST_LINES} of {len(lines):,} lines")
        for page, first in enumerate(range(0, min(len(lines), _MOST_LINES), len(COLOURS)), 1):
            name = re.sub(r"[^\w.]", "_", key)[:80] + (f"-{page}" if first else "")
            yield f"by-{name}.png", plot(dict([*lines.items()][first : first + len(COLOURS)]), key)


def plot(lines: Lines, x_label: str) -> bytes:
    """A PNG image of up to seven lines."""
    settings: Any = {"text.parse_math": False, "text.usetex": False, "font.size": 10}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(15, 4.4), layout="constrained")
        panels = _PANELS if can_settle([p for line in lines.values() for _, p in line]) else _TRACKING_PANELS
        for axes, (name, (label, unit)) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
            handles = panel(axes, lines, name, unit)
            axes.set(xlabel=_short(x_label, 50), ylabel=label)
        figure.suptitle(NOTE, fontsize=10)
        labels = [" " + _short(label, 110) for label in lines]  # One that starts with _ would be dropped.
        columns = max(1, 130 // (max(map(len, labels)) + 8))
        figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)
        figure.savefig(image := io.BytesIO(), format="png", dpi=120, metadata={"Software": None})
    return image.getvalue()


def panel(axes: Axes, lines: Lines, name: str, unit: float = 1.0) -> list[Any]:
    """Draw one estimate of each line, and give the lines for a legend."""
    xs = [x for line in lines.values() for x, _ in line]
    names = [] if all(map(is_number, xs)) else list(dict.fromkeys(map(value_text, xs)))
    gap = 0.1 if names else 0.012 * (max(xs) - min(xs)) * (name == "settled_share")
    handles, means = [], []
    for number, line in enumerate(lines.values()):
        style: Any = {"color": COLOURS[number], "marker": MARKERS[number]}
        aside = gap * (number - (len(lines) - 1) / 2)  # Where lines would hide each other.
        at = {(names.index(value_text(x)) if names else x) + aside: _estimate(p, name) for x, p in line}
        heights = {x: found.mean / unit if (found := at[x]) else math.nan for x in sorted(at)}
        handles += axes.plot([*heights], [*heights.values()], linestyle="" if names else "-", **style)
        for x, found in at.items():
            if found:
                ends = [[0 if e is None else abs(e - found.mean) / unit] for e in (found.low, found.high)]
                axes.errorbar(x, heights[x], ends, mfc="white" if found.censored else None, lw=1, **style)
                means.append(heights[x])
    if names:
        labels = [textwrap.fill(_short(text, 30), 15) for text in names]
        axes.set_xticks(range(len(names)), labels, rotation=90 * (len(names) > 3))
        axes.set_xlim(-0.5, len(names) - 0.5)
    elif all(type(x) is int for x in xs):
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    if means and 0 < 20 * min(means) < max(means):
        axes.set(yscale="log", ylim=(min(means) / 2, max(means) * 2.5))
    elif min(means, default=0) >= 0:
        axes.set_ylim(0, max(axes.get_ylim()[1], 1.1 * max(means, default=1)))
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.grid(color="0.9")
    axes.spines[["top", "right"]].set_visible(False)
    return handles


def _estimate(point: Summary, name: str) -> Estimate | None:
    return None if name in COSTS and point.is_hopeless else point.geometric.get(name, point.estimates[name])


def _setting(key: str, value: object) -> str:
    return value_text(value) if key in ("scenario", "protocol.name") else f"{key} = {value_text(value)}"


def _short(text: str, most: int) -> str:
    text = "".join(c if c.isprintable() else " " for c in text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"
