"""A sweep's summary as tables of text, with the notes that explain them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from emulator.sweeps.axes import value_text
from emulator.sweeps.results.estimates import estimate_text, interval_text
from emulator.sweeps.results.rows import COSTS
from emulator.sweeps.results.summary import Summary, can_settle

#: By heading: a measure, and how much of it makes one unit in the table.
_SETTLING = {
    "rounds": ("settled_round", 1.0),
    "ms": ("settled_ms", 1.0),
    "frames": ("frames_to_settle", 1.0),
    "kB": ("bytes_to_settle", 1000.0),
    "error %": ("error", 0.01),
    "Mb/s": ("total_delivered_mbps", 1.0),
    "utility": ("delivered_utility", 1.0),
}
_TRACKING = {
    "share": ("tracking.share", 1.0),
    "below floor s": ("worst_below_floor_ms", 1000.0),
    "control kB/s": ("control_bytes_per_s", 1000.0),
}
_SETTLING_NOTES = (
    "Rounds, ms, frames and kB are what it took to settle: geometric means over the seeds (95% interval).",
    "Then come means: the worst rate's last error, and the delivered rates' sum and utility (± 95%).",
)
_TRACKING_NOTES = (
    "The share is how much of the moving optimum was delivered: the mean over the seeds ± its 95% interval.",
    "Then come the worst service's time below its floor, and the control traffic (geometric mean).",
)


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    #: How many columns, from the left, hold text and not numbers.
    text_columns: int
    notes: list[str]


def summary_tables(summary: Sequence[Summary], against: Mapping[str, Any]) -> Iterator[Table]:
    """What it took to settle, how well the optimum was followed, and the ratios, as far as they apply."""
    settles, tracked = can_settle(summary), any(point.estimates["tracking.share"] for point in summary)
    if settles:
        yield _settling(summary)
    if tracked:
        yield _table(summary, _TRACKING, ["runs"], [*_TRACKING_NOTES])
    if against:
        yield _ratios(summary, against, (_SETTLING if settles else {}) | (_TRACKING if tracked else {}))


def _settling(summary: Sequence[Summary]) -> Table:
    notes = [*_SETTLING_NOTES]
    if any(point.is_censored and not point.is_hopeless for point in summary):
        notes.append(
            "≥ marks a lower bound: runs that did not settle count with what they had needed so far."
        )
    if any(point.is_hopeless for point in summary):
        notes.append("Where no run settled or was converging, there is no cost of settling to show.")
    if any(point.estimates["starved"] and not point.estimates["delivered_utility"] for point in summary):
        notes.append(
            "There is no utility where a run's rates broke the constraints, or a service got nothing."
        )
    return _table(summary, _SETTLING, ["settled", "unsettled"], notes)


def _table(
    summary: Sequence[Summary],
    measures: Mapping[str, tuple[str, float]],
    tallies: list[str],
    notes: list[str],
) -> Table:
    tallies = tallies + [name for name in ("failed", "pending") if any(point[name] for point in summary)]
    rows = [
        [
            *_place(point),
            *(_tally(point, name) for name in tallies),
            *(_cell(point, name, unit) for name, unit in measures.values()),
        ]
        for point in summary
    ]
    place = ["scenario", *summary[0].settings]
    return Table([*place, *tallies, *measures], rows, len(place), notes)


def _place(point: Summary) -> list[str]:
    return [point.scenario, *map(value_text, point.settings.values())]


def _tally(point: Summary, name: str) -> str:
    if name == "unsettled" and point.unsettled and sum(point.trends.values()) == point.unsettled:
        return ", ".join(f"{count} {trend}" for trend, count in point.trends.items())
    return str(point[name])


def _cell(point: Summary, name: str, unit: float) -> str:
    if name in COSTS and point.is_hopeless:
        return "-"
    if name in point.geometric:
        return interval_text(point.geometric[name], unit)
    if name == "error" and (error := point.estimates[name]):
        return f"{error.mean / unit:,.2f}"
    return estimate_text(point.estimates[name], unit)


def _ratios(
    summary: Sequence[Summary], against: Mapping[str, Any], measures: Mapping[str, tuple[str, float]]
) -> Table:
    compared = {heading: name for heading, (name, _) in measures.items() if name in summary[0].ratios}
    rows = [
        [*_place(point), *(interval_text(point.ratios[name]) for name in compared.values())]
        for point in summary
        if any(value_text(point[key]) != value_text(value) for key, value in against.items())
    ]
    base = " and ".join(f"{key}={value_text(value)}" for key, value in against.items())
    notes = [f"Ratios to {base}, paired by network and seed: geometric means (95% interval)."]
    if any(cell[0] in "≥≤-" for row in rows for cell in row[-len(compared) :]):
        notes.append("Runs that were still converging on one side give a bound (≥ or ≤); - means no ratio.")
    place = ["scenario", *summary[0].settings]
    return Table([*place, *(f"{heading} ratio" for heading in compared)], rows, len(place), notes)


def table_text(table: Table, most_rows: int = 30) -> str:
    """The table's first rows, in aligned columns."""
    rows = [table.header, *table.rows[:most_rows]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligned = ["<" if number < table.text_columns else ">" for number in range(len(widths))]
    lines = ["  ".join(map("{:{}{}}".format, row, aligned, widths)) for row in rows]
    more = [f"and {len(table.rows) - most_rows:,} more points"] if len(table.rows) > most_rows else []
    return "\n".join([*lines, *more, *table.notes])
