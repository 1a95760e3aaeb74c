"""What a sweep came to, as Python values and as the two CSV tables."""

from collections.abc import Iterator, Sequence
from itertools import chain, count, groupby
from pathlib import Path
from typing import Any

from msgspec import Struct
from msgspec.json import encode
from msgspec.structs import replace

from emulator.sweeps.axes import Against, read_against
from emulator.sweeps.folder import PLOTS, RESULTS, SUMMARY, Manifest, Record, SweepFolder
from emulator.sweeps.results.rows import COLUMNS, Row, outcome_of
from emulator.sweeps.results.summary import Summary, summarise
from emulator.sweeps.results.text import summary_tables, table_text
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
    #: The rows of `summary.csv`; `pandas.DataFrame` takes them as they are.
    summary: list[Summary]
    failures: list[Failure]
    plots: list[str]
    #: The rows of `results.csv`, likewise.
    rows: list[Row]
    #: The values that mark the points to which the summary's ratios refer.
    against: dict[str, Any] = {}

    def __repr__(self) -> str:
        return "\n\n".join(map(table_text, summary_tables(self.summary, self.against)))


def read_sweep(folder: str | Path, *, against: Against = ()) -> Sweep:
    """The latest sweep in a folder, as far as it has come. Nothing is run or written.

    `against` is as for `sweep`, and replaces what that was given.
    """
    store = SweepFolder(folder)
    manifest = store.manifest()
    if against:
        manifest = replace(manifest, against=read_against(against, manifest.axes()))
    return Tables(store, manifest).report()


class Tables:
    """The rows of the runs that a manifest asks for."""

    def __init__(self, folder: SweepFolder, manifest: Manifest) -> None:
        self._folder, self._varied, self._against, self._ran = folder, manifest.varied, manifest.against, 0
        self._place = ["scenario", *manifest.varied]
        self._rows: list[Row] = [
            {
                "run": run,
                "scenario": point.scenario,
                **dict(zip(manifest.varied, point.values, strict=True)),
                "seed": seed,
                "protocol": point.protocol or None,
                "node_count": point.nodes,
                "scenario_file": None if point.failure else point.file,
                **outcome_of(Record(run=run, failure=point.failure) if point.failure else folder.record(run)),
            }
            for run, point, seed in manifest.runs()
        ]
        # Two points share their runs if they come to the same, as two copies of a link trace do.
        self._by_run: dict[str, list[Row]] = {}
        for row in self._rows:
            self._by_run.setdefault(row["run"], []).append(row)

    def finished(self) -> set[str]:
        return {row["run"] for row in self._rows if row["status"] == "finished"}

    def add(self, record: Record) -> None:
        self._folder.write(f"runs/{record.run}.json", encode(record) + b"\n")
        for row in self._by_run[record.run]:
            row |= {"failure": None} | outcome_of(record)
            self._ran += not record.failure

    def write(self) -> None:
        report = self.report()
        self._folder.write(RESULTS, self._csv(report.rows))
        self._folder.write(SUMMARY, self._csv([point.as_row() for point in report.summary]))

    def put_aside(self) -> Path:
        """Keep a table that is about to lose rows."""
        names = (f"earlier/results-{number}.csv" for number in count(1))
        name = next(name for name in names if not (self._folder.path / name).exists())
        self._folder.write(name, self._csv(self.report().rows))
        return self._folder.path / name

    def report(self) -> Sweep:
        summary, failures, columns = [], list[Failure](), self._columns()
        points = {place: list(rows) for place, rows in groupby(self._rows, self._point_of)}
        for rows in points.values():
            settings = {key: rows[0][key] for key in self._varied}
            base = points.get(self._point_of(rows[0] | self._against), []) if self._against else None
            summary.append(summarise(rows[0]["scenario"], settings, rows, base))
            failures += _failures(summary[-1], rows)
        return Sweep(
            folder=str(self._folder.path),
            varied=self._varied,
            runs=len(self._rows),
            ran=self._ran,
            reused=sum(point.settled + point.unsettled for point in summary) - self._ran,
            failed=sum(point.failed for point in summary),
            pending=sum(point.pending for point in summary),
            summary=summary,
            failures=failures,
            plots=sorted(map(str, (self._folder.path / PLOTS).glob("by-*.png"))),
            rows=[{c: row.get(c) for c in columns} for row in self._rows if row["status"] != "pending"],
            against=self._against,
        )

    def _point_of(self, row: Row) -> str:
        return repr([row[key] for key in self._place])

    def _columns(self) -> list[str]:
        """Those of every sweep, with those of services and phases group by group."""
        first = ["run", *self._place, "seed", "protocol", "node_count", "status", *COLUMNS]
        last = ["scenario_file", "failure"]
        extra = [c for c in dict.fromkeys(chain(*self._rows)) if c not in first + last]
        groups = [name.partition(".")[0] for name in extra]
        return first + sorted(extra, key=lambda name: groups.index(name.partition(".")[0])) + last

    def _csv(self, rows: Sequence[Row]) -> bytes:
        lines = csv_lines(list(rows[0]) if rows else self._columns(), ([*row.values()] for row in rows))
        return "".join(f"{line}\n" for line in lines).encode()


def _failures(point: Summary, rows: Sequence[Row]) -> Iterator[Failure]:
    for reason in dict.fromkeys(row["failure"] for row in rows if row.get("failure")):
        seeds, runs = ([row[key] for row in rows if row.get("failure") == reason] for key in ("seed", "run"))
        yield Failure(scenario=point.scenario, settings=point.settings, seeds=seeds, runs=runs, reason=reason)
