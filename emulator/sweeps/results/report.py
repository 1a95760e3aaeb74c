"""What a sweep came to, as Python values and as the two CSV tables."""

from collections.abc import Iterator, Sequence
from itertools import chain, count, groupby
from pathlib import Path
from typing import Any

from msgspec import Struct
from msgspec.json import encode

from emulator.sweeps.folder import PLOTS, RESULTS, SUMMARY, Manifest, Record, SweepFolder
from emulator.sweeps.results.rows import COLUMNS, Row, outcome_of
from emulator.sweeps.results.summary import Summary, summarise, summary_row
from traces.tables.printing import csv_lines


class Failure(Struct, frozen=True, kw_only=True):
    """The runs of one point that failed for one reason."""

    scenario: str
    settings: dict[str, Any]
    seeds: list[int]
    runs: list[str]
    reason: str


class Sweep(Struct, frozen=True, kw_only=True):
    """What a sweep came to. The fields are the keys of `fairmesh sweep --json`."""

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
    #: The rows of `results.csv`; `pandas.DataFrame` takes them as they are.
    rows: list[Row]


def read_sweep(folder: str | Path) -> Sweep:
    """The latest sweep in a folder, as far as it has come. Nothing is run or written."""
    store = SweepFolder(folder)
    return Tables(store, store.manifest()).report()


class Tables:
    """The rows of the runs that a manifest asks for."""

    def __init__(self, folder: SweepFolder, manifest: Manifest) -> None:
        self._folder, self._varied, self._ran = folder, manifest.varied, 0
        self._place = ["scenario", *manifest.varied]
        self._rows: dict[str, Row] = {}
        for run, point, seed in manifest.runs():
            self._rows[run] = {
                "run": run,
                "scenario": point.scenario,
                **dict(zip(manifest.varied, point.values, strict=True)),
                "seed": seed,
                "protocol": point.protocol or None,
                "node_count": point.nodes,
                "scenario_file": None if point.failure else point.file,
                **outcome_of(Record(run=run, failure=point.failure) if point.failure else folder.record(run)),
            }

    def finished(self) -> set[str]:
        return {run for run, row in self._rows.items() if row["status"] == "finished"}

    def add(self, record: Record) -> None:
        self._folder.write(f"runs/{record.run}.json", encode(record) + b"\n")
        self._rows[record.run] |= {"failure": None} | outcome_of(record)
        self._ran += not record.failure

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
        summary, failures, columns = [], list[Failure](), self._columns()
        for _, group in groupby(self._rows.values(), lambda r: repr([r[key] for key in self._place])):
            rows = list(group)
            summary.append(summarise(rows[0]["scenario"], {key: rows[0][key] for key in self._varied}, rows))
            failures += _failures(summary[-1], rows)
        return Sweep(
            folder=str(self._folder.path),
            varied=self._varied,
            runs=len(self._rows),
            ran=self._ran,
            reused=len(self.finished()) - self._ran,
            failed=sum(point.failed for point in summary),
            pending=sum(point.pending for point in summary),
            summary=summary,
            failures=failures,
            plots=sorted(map(str, (self._folder.path / PLOTS).glob("by-*.png"))),
            rows=[
                {c: row.get(c) for c in columns} for row in self._rows.values() if row["status"] != "pending"
            ],
        )

    def _columns(self) -> list[str]:
        """Those of every sweep, with those of services and phases group by group."""
        first = ["run", *self._place, "seed", "protocol", "node_count", "status", *COLUMNS]
        last = ["scenario_file", "failure"]
        extra = [c for c in dict.fromkeys(chain(*self._rows.values())) if c not in first + last]
        groups = [name.partition(".")[0] for name in extra]
        return first + sorted(extra, key=lambda name: groups.index(name.partition(".")[0])) + last

    def _csv(self, rows: Sequence[Row]) -> bytes:
        lines = csv_lines(list(rows[0]) if rows else self._columns(), ([*row.values()] for row in rows))
        return "".join(f"{line}\n" for line in lines).encode()


def _failures(point: Summary, rows: Sequence[Row]) -> Iterator[Failure]:
    for reason in dict.fromkeys(row["failure"] for row in rows if row.get("failure")):
        seeds, runs = ([row[key] for row in rows if row.get("failure") == reason] for key in ("seed", "run"))
        yield Failure(scenario=point.scenario, settings=point.settings, seeds=seeds, runs=runs, reason=reason)
