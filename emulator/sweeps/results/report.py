"""What a sweep came to, as Python values and as the two CSV tables."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from msgspec import Struct

from emulator.sweeps.folder import PLOTS, Manifest, Point, SweepFolder
from emulator.sweeps.results.rows import COLUMNS, MEASURES, Outcome, failed, outcome_of
from emulator.sweeps.results.summary import Estimate, Summary, summarise
from traces.tables.printing import csv_lines

_TALLIES = ("runs", "settled", "unsettled", "failed", "pending")
_ESTIMATES = ("settled_share", *MEASURES)


class Failure(Struct, frozen=True, kw_only=True):
    """The runs of one point that failed for one reason."""

    scenario: str
    settings: dict[str, Any]
    seeds: list[int]
    runs: list[str]
    reason: str


class Sweep(Struct, frozen=True, kw_only=True):
    """The fields are the keys of `fairmesh sweep --json`."""

    folder: str
    varied: list[str]
    #: The runs asked for, and the sum of the next four.
    runs: int
    #: Finished by this call, and found finished in the folder.
    ran: int
    reused: int
    failed: int
    pending: int
    summary: list[Summary]
    failures: list[Failure]
    plots: list[str]
    #: The rows of `results.csv`, by column.
    rows: list[dict[str, Any]]


def read_sweep(folder: str | Path) -> Sweep:
    """The latest sweep in a folder, as far as it has come. Nothing is run or written."""
    store = SweepFolder(folder)
    manifest = store.manifest()
    return build_report(store, manifest, read_outcomes(store, manifest))


def read_outcomes(folder: SweepFolder, manifest: Manifest) -> dict[str, Outcome]:
    """By run, for those that have one."""
    outcomes = {}
    for point, seed in manifest.runs():
        run = point.run(seed)
        if outcome := failed(point.failure) if point.failure else outcome_of(folder.record(run)):
            outcomes[run] = outcome
    return outcomes


def build_report(
    folder: SweepFolder, manifest: Manifest, outcomes: Mapping[str, Outcome], ran: int = 0
) -> Sweep:
    extras = _extra_columns(outcomes.get(point.run(seed)) for point, seed in manifest.runs())
    rows, summary, failures = [], [], []
    for point in manifest.points:
        settings = dict(zip(manifest.varied, point.values, strict=True))
        by_seed = {seed: outcomes.get(point.run(seed)) for seed in manifest.seeds}
        rows += [_row(point, settings, seed, outcome, extras) for seed, outcome in by_seed.items() if outcome]
        summary.append(summarise(point.scenario, settings, list(by_seed.values())))
        failures += _failures(point, settings, by_seed)
    return Sweep(
        folder=str(folder.path),
        varied=manifest.varied,
        runs=len(manifest.points) * len(manifest.seeds),
        ran=ran,
        reused=sum(point.settled + point.unsettled for point in summary) - ran,
        failed=sum(point.failed for point in summary),
        pending=sum(point.pending for point in summary),
        summary=summary,
        failures=failures,
        plots=sorted(map(str, (folder.path / PLOTS).glob("by-*.png"))),
        rows=rows,
    )


def results_csv(sweep: Sweep) -> bytes:
    columns = list(sweep.rows[0]) if sweep.rows else ["run", "scenario", *sweep.varied, "seed"]
    return _csv(columns, (list(row.values()) for row in sweep.rows))


def summary_csv(sweep: Sweep) -> bytes:
    parts = [f"{name}.{part}" for name in _ESTIMATES for part in ("mean", "low", "high")]
    rows = (
        [
            point.scenario,
            *point.settings.values(),
            *(getattr(point, name) for name in _TALLIES),
            point.unsettled > 0,
            *(number for name in _ESTIMATES for number in _numbers(point.estimates[name])),
        ]
        for point in sweep.summary
    )
    return _csv(["scenario", *sweep.varied, *_TALLIES, "censored", *parts], rows)


def _numbers(estimate: Estimate | None) -> tuple[float | None, ...]:
    return (estimate.mean, estimate.low, estimate.high) if estimate else (None, None, None)


def _csv(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    return "".join(f"{line}\n" for line in csv_lines(columns, rows)).encode()


def _extra_columns(outcomes: Iterable[Outcome | None]) -> list[str]:
    """Those of services and phases, group by group."""
    names = dict.fromkeys(name for outcome in outcomes if outcome for name in outcome.cells)
    groups = list(dict.fromkeys(name.partition(".")[0] for name in names))
    return sorted(
        (n for n in names if n not in COLUMNS), key=lambda name: groups.index(name.partition(".")[0])
    )


def _row(
    point: Point, settings: dict[str, Any], seed: int, outcome: Outcome, extras: Sequence[str]
) -> dict[str, Any]:
    return {
        "run": point.run(seed),
        "scenario": point.scenario,
        **settings,
        "seed": seed,
        "protocol": point.protocol or None,
        "node_count": point.nodes,
        "status": "failed" if outcome.failure else "finished",
        **{name: outcome.cells.get(name) for name in (*COLUMNS, *extras)},
        "scenario_file": None if point.failure else point.file,
        "failure": outcome.failure,
    }


def _failures(point: Point, settings: dict[str, Any], by_seed: Mapping[int, Outcome | None]) -> list[Failure]:
    by_reason: dict[str, list[int]] = {}
    for seed, outcome in by_seed.items():
        if outcome and outcome.failure:
            by_reason.setdefault(outcome.failure, []).append(seed)
    return [
        Failure(
            scenario=point.scenario,
            settings=settings,
            seeds=seeds,
            runs=[*map(point.run, seeds)],
            reason=reason,
        )
        for reason, seeds in by_reason.items()
    ]
