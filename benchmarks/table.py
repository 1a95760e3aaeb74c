"""Figures, their targets, and the Markdown that shows them."""

import math
import os
import platform
from collections.abc import Iterable, Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from statistics import median
from typing import NamedTuple

HEADER = "| what | figure | range | target | met |\n|---|--:|--:|---|---|"


class Row(NamedTuple):
    what: str
    figure: str
    spread: str = ""
    target: str = ""
    #: None where there is no target, or no figure to hold against it.
    met: bool | None = None

    def markdown(self, judged: bool = True) -> str:
        verdict = "" if self.met is None or not judged else "yes" if self.met else "**no**"
        return "| " + " | ".join(cell.replace("|", "\\|") for cell in (*self[:-1], verdict)) + " |"


def measured(
    what: str,
    samples: Sequence[float],
    unit: str = "",
    *,
    at_most: float | None = None,
    at_least: float | None = None,
) -> Row:
    """The median, which is what a target judges, and the range."""
    if not samples:
        return Row(what, "none")
    middle = median(samples)
    spread = f"{number(min(samples))} to {number(max(samples))}" if len(samples) > 1 else ""
    row = Row(what, number(middle) + unit, spread)
    if at_most is not None:
        return row._replace(target=f"at most {at_most:,g}{unit}", met=middle <= at_most)
    if at_least is not None:
        return row._replace(target=f"at least {at_least:,g}{unit}", met=middle >= at_least)
    return row


def ratios(these: Iterable[float], those: Iterable[float]) -> list[float]:
    """Pair by pair, so that each compares two measurements taken close together."""
    return [this / that for this, that in zip(these, those, strict=True)]


def number(value: float) -> str:
    """Three significant digits, or all before the point."""
    if not math.isfinite(value):
        return "∞"
    if isinstance(value, int) or not value:
        return f"{value:,.0f}"
    return f"{value:,.{max(0, 2 - math.floor(math.log10(abs(value))))}f}"


def machine() -> str:
    memory_gb = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    packages = ", ".join(
        f"{name} {version(name)}" for name in ("fairmesh", "SimPy", "NumPy", "SciPy", "Clarabel")
    )
    return (
        f"{_processor()}, {os.cpu_count()} logical CPUs, {memory_gb:.0f} GB; "
        f"{platform.system()} {platform.machine()}; load average {os.getloadavg()[0]:.1f} at the start.\n"
        f"{platform.python_implementation()} {platform.python_version()}, {packages}."
    )


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or "Unknown processor"
