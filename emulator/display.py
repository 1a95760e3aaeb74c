"""A result in a notebook: a few lines of text, and a figure of its convergence.

Both take the document of `fairmesh run --json`, so they also serve for a run folder's `result`.
"""

from collections.abc import Mapping
from io import BytesIO
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Document = Mapping[str, Any]

#: Okabe and Ito's colours for colour-blind readers, less the yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MOST_SERVICES = len(COLOURS)


def result_text(result: Document) -> str:
    """What a run came to, in about ten lines however large the network is."""
    rates, optimum = result["rates_mbps"], result["optimum_mbps"] or {}
    lines = [f"Result of {_title(result)}", f"  {_outcome(result)}"]
    if tracking := result.get("tracking"):
        lines.append(f"  delivered {tracking['share']:.1%} of the optimum while it ran")
    rows = [("service", "rate Mb/s", "optimum", "delivered")] + [
        (_short(name), *(_number(of.get(name)) for of in (rates, optimum, result["delivered_mbps"])))
        for name in list(rates)[:_MOST_SERVICES]
    ]
    width = max(len(row[0]) for row in rows)
    lines += ["  {:<{width}} {:>10} {:>10} {:>10}".format(*row, width=width) for row in rows]
    if len(rates) > _MOST_SERVICES:
        lines.append(f"  and {len(rates) - _MOST_SERVICES:,} more services")
    lines.append("  control traffic in all: {frames:,} frames, {bytes:,} bytes".format(**result["overhead"]))
    if warnings := result["warnings"]:
        lines.append(f"  warnings ({len(warnings)}): {_short(warnings[0], 160)}")
    return "\n".join([*lines, "  .as_dict() has every figure, and .plot() draws the convergence"])


def _title(result: Document) -> str:
    return f"{_short(result['scenario'])}, protocol {_short(result['protocol'])}, seed {result['seed']}"


def _outcome(result: Document) -> str:
    if result["settled"]:
        spent = f"{result['settled_ms']:,.1f} ms and {result['overhead_to_settle']['bytes']:,} bytes"
        return f"settled at round {result['settled_round']:,}, after {spent}"
    ran = f"{result['rounds']:,} rounds and {result['duration_ms']:,.1f} ms"
    if result["error"] is None:
        return f"ran for {ran}, and was not judged against an optimum"
    return f"{result.get('trend') or 'not settled'} after {ran}; the worst rate is {result['error']:.2%} off"


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.4g}"


def _short(text: str, most: int = 40) -> str:
    text = "".join(c if c.isprintable() else " " for c in text)
    return text if len(text) <= most else f"{text[: most - 1]}…"


def convergence_figure(result: Document, axes: "Axes | None" = None) -> "Figure":
    """The error against time and, where the result has a `history`, the rates above it.

    With `axes`, only the error is drawn, and on those, so that several runs can share a plot.
    """
    from matplotlib.figure import Figure

    if axes is not None:
        _draw_error(axes, result, alone=False)
        assert isinstance(axes.figure, Figure)
        return axes.figure

    class Shown(Figure):
        def _repr_png_(self) -> bytes:
            """Without this, a notebook shows a figure only once pyplot has been used."""
            self.savefig(image := BytesIO(), format="png")
            return image.getvalue()

    history = result.get("history")
    figure = Shown(figsize=(8, 6 if history else 4), layout="constrained")
    plots = figure.subplots(2 if history else 1, sharex=True, squeeze=False)[:, 0]
    if history:
        _draw_rates(plots[0], history)
    _draw_error(plots[-1], result, alone=True)
    figure.suptitle(f"{_title(result)}\n{_outcome(result)}", fontsize=10, parse_math=False)
    return figure


def _draw_error(axes: "Axes", result: Document, alone: bool) -> None:
    curve = result.get("convergence") or {"ms": [], "error": [], "violation": []}
    if not curve["ms"]:
        reason = "No round of this run was judged against an optimum."
        axes.text(0.5, 0.5, reason, ha="center", transform=axes.transAxes)
    elif alone:
        axes.plot(curve["ms"], curve["error"], color=COLOURS[0], label="worst rate's error")
        axes.plot(curve["ms"], curve["violation"], color=COLOURS[1], lw=1, label="overload or imbalance")
        if result["settled"]:
            axes.axvline(result["settled_ms"], color="0.4", linestyle=":", label="settled")
    else:
        axes.plot(curve["ms"], curve["error"], label=_title(result))
    if any(curve["error"]):
        axes.set_yscale("log")
        axes.set_ylim(bottom=max(axes.get_ylim()[0], 1e-6))
    axes.set(xlabel="time (ms)", ylabel="relative error (1 = 100%)")
    _finish(axes)


def _draw_rates(axes: "Axes", history: Document) -> None:
    services = list(dict.fromkeys(history["service"]))
    for service, colour in zip(services, COLOURS, strict=False):
        rows = [row for row, name in enumerate(history["service"]) if name == service]
        ms, mbps, best = ([history[key][row] for row in rows] for key in ("ms", "mbps", "optimum_mbps"))
        axes.plot(ms, mbps, color=colour, label=f" {_short(service)}")  # A leading _ would hide it.
        axes.plot(ms, best, color=colour, linestyle="--", lw=0.8, drawstyle="steps-post")
    some = f" of the first {len(COLOURS)} services" if len(services) > len(COLOURS) else ""
    axes.set(ylabel=f"Mb/s{some} (dashed: optimum)", ylim=(0, None))
    _finish(axes)


def _finish(axes: "Axes") -> None:
    if axes.get_legend_handles_labels()[0]:
        for text in axes.legend(frameon=False, fontsize=9).get_texts():
            text.set_parse_math(False)
    axes.grid(color="0.9")
    axes.spines[["top", "right"]].set_visible(False)
