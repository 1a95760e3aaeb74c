"""What a sweep came to, as Python values and as the two CSV tables."""

from collections.abc import Iterable, Sequence
from itertools import count, groupby
from pathlib import Path
from typing import Any

from msgspec import Struct

from emulator.sweeps.folder import PLOTS, RESULTS, SUMMARY, Manifest, Point, Record, SweepFolder
from emulator.sweeps.results.rows import COLUMNS, Outcome, failed, outcome_of
from emulator.sweeps.results.summary import Summary, summarise, summary_row
from traces.tables.printing import csv_lines

Row = dict[str, Any]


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
    #: The rows of `results.csv`, by column; `pandas.DataFrame` takes them as they are.
    rows: list[Row]


def read_sweep(folder: str | Path) -> Sweep:
    """The latest sweep in a folder, as far as it has come. Nothing is run or written."""
    store = SweepFolder(folder)
    return Tables(store, store.manifest()).report()


class Tables:
    """The outcomes of the runs that a manifest asks for."""

    def __init__(self, folder: SweepFolder, manifest: Manifest) -> None:
        self._folder, self._manifest, self._ran = folder, manifest, 0
        self._runs = [(point.run(seed), point, seed) for point, seed in manifest.runs()]
        self._outcomes = {
            run: failed(point.failure) if point.failure else outcome_of(folder.record(run))
            for run, point, _ in self._runs
        }

    def finished(self) -> set[str]:
        return {run for run, outcome in self._outcomes.items() if outcome and not outcome.failure}

    def reopen(self) -> Iterable[tuple[Point, int]]:
        """The runs that are still to do. Those that failed are pending again."""
        done = self.finished()
        missing = {run: (p, seed) for run, p, seed in self._runs if run not in done and not p.failure}
        self._outcomes |= dict.fromkeys(missing)
        return missing.values()

    def add(self, record: Record) -> None:
        self._folder.save_record(record)
        self._outcomes[record.run] = outcome = outcome_of(record) or failed("its result cannot be read")
        self._ran += not outcome.failure

    def write(self) -> None:
        report = self.report()
        self._folder.write(RESULTS, self._csv(report.rows))
        self._folder.write(SUMMARY, self._csv([*map(summary_row, report.summary)]))

    def put_aside(self) -> Path:
        """Keep a table that is about to lose rows."""
        names = (f"earlier/results-{number}.csv" for number in count(1))
        name = next(name for name in names if not (self._folder.path / name).exists())
        self._folder.write(name, self._csv(self.report().rows))
        return self._folder.path / name

    def report(self) -> Sweep:
        columns, rows, summary, failures = self._columns(), [], [], list[Failure]()
        for _, group in groupby(self._runs, key=lambda run: (run[1].scenario, repr(run[1].values))):
            runs = [(point, seed, self._outcomes[run]) for run, point, seed in group]
            first = runs[0][0]
            settings = dict(zip(self._manifest.varied, first.values, strict=True))
            own = [_row(point, settings, seed, outcome, columns) for point, seed, outcome in runs if outcome]
            rows += own
            summary.append(summarise(first.scenario, settings, [outcome for _, _, outcome in runs]))
            failures += _failures(first.scenario, settings, own)
        return Sweep(
            folder=str(self._folder.path),
            varied=self._manifest.varied,
            runs=len(self._runs),
            ran=self._ran,
            reused=sum(point.settled + point.unsettled for point in summary) - self._ran,
            failed=sum(point.failed for point in summary),
            pending=sum(point.pending for point in summary),
            summary=summary,
            failures=failures,
            plots=sorted(map(str, (self._folder.path / PLOTS).glob("by-*.png"))),
            rows=rows,
        )

    def _columns(self) -> list[str]:
        """Those of every sweep, and then those of services and phases, group by group."""
        names = dict.fromkeys(n for outcome in self._outcomes.values() if outcome for n in outcome.cells)
        extra = [name for name in names if name not in COLUMNS]
        groups = list(dict.fromkeys(name.partition(".")[0] for name in extra))
        return [*COLUMNS, *sorted(extra, key=lambda name: groups.index(name.partition(".")[0]))]

    def _csv(self, rows: Sequence[Row]) -> bytes:
        columns = list(rows[0]) if rows else ["run", "scenario", *self._manifest.varied, "seed"]
        return "".join(f"{line}\n" for line in csv_lines(columns, ([*r.values()] for r in rows))).encode()


def _row(point: Point, settings: Row, seed: int, outcome: Outcome, columns: Sequence[str]) -> Row:
    return {
        "run": point.run(seed),
        "scenario": point.scenario,
        **settings,
        "seed": seed,
        "protocol": point.protocol or None,
        "node_count": point.nodes,
        "status": "failed" if outcome.failure else "finished",
        **{name: outcome.cells.get(name) for name in columns},
        "scenario_file": None if point.failure else point.file,
        "failure": outcome.failure,
    }


def _failures(scenario: str, settings: Row, rows: Sequence[Row]) -> Iterable[Failure]:
    for reason in dict.fromkeys(row["failure"] for row in rows if row["failure"]):
        seeds, runs = ([row[key] for row in rows if row["failure"] == reason] for key in ("seed", "run"))
        yield Failure(scenario=scenario, settings=settings, seeds=seeds, runs=runs, reason=reason)
