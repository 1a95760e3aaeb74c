"""The look of the figures, and their files. The user's own Matplotlib settings are left out."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.container import BarContainer
from matplotlib.figure import Figure

from emulator.reproduction.findings import Finding

#: Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7")
MARKERS = ("o", "s", "^", "D")
HATCHES = ("", "///", "...", "xxx")
GREY = "#666666"
UTILITY = "utility, Σ ln(rate in Mb/s)"

_STYLE: dict[str, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "lines.markersize": 4.5,
    "hatch.linewidth": 0.5,
    # Without a salt, the ids in an SVG file are random.
    "svg.hashsalt": "fairmesh",
}
_METADATA: dict[str, dict[str, Any]] = {"png": {"Software": None}, "svg": {"Date": None, "Creator": None}}


def render(finding: Finding) -> dict[str, bytes]:
    """The figure's bytes, by file extension."""
    images = {}
    with matplotlib.style.context(["default", _STYLE]):
        figure = Figure(figsize=finding.inches, layout="constrained")
        figure.suptitle(finding.title, fontweight="bold")
        finding.draw(figure)
        for extension, metadata in _METADATA.items():
            file = io.BytesIO()
            figure.savefig(file, format=extension, dpi=130, metadata=metadata)
            images[extension] = file.getvalue()
    return images


def grouped_bars(
    axes: Axes, groups: Sequence[str], series: Mapping[str, Sequence[float]], label: str = "{:.2f}"
) -> list[BarContainer]:
    """A bar for each series in each group, with its value above it."""
    width, drawn = 0.84 / len(series), []
    for index, (name, values) in enumerate(series.items()):
        places = [group + (index - (len(series) - 1) / 2) * width for group in range(len(groups))]
        bars = axes.bar(
            places, values, width, label=name, color=COLOURS[index], hatch=HATCHES[index], edgecolor="white"
        )
        for text in axes.bar_label(bars, fmt=label, fontsize=7.5, padding=2):
            text.set_bbox({"facecolor": "white", "edgecolor": "none", "pad": 0.4})
        drawn.append(bars)
    axes.set_xticks(range(len(groups)), groups)
    axes.margins(y=0.1)
    axes.grid(axis="y")
    return drawn


def legend_below(figure: Figure, axes: Axes, columns: int = 5) -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=columns)
