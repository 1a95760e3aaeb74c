"""A sweep from start to end: plan, run what the folder lacks, and write the tables and plots."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from emulator.logs import announce, log
from emulator.sweeps.axes import Vary
from emulator.sweeps.folder import PLOTS, RESULTS, SUMMARY, Record, SweepFolder
from emulator.sweeps.plan import Origin, Plan, make_plan
from emulator.sweeps.results.report import Sweep, build_report, read_outcomes, results_csv, summary_csv
from emulator.sweeps.results.rows import failed, outcome_of
from emulator.sweeps.workers.cluster import Cluster
from emulator.sweeps.workers.pool import LocalPool, usable_cores
from emulator.sweeps.workers.worker import Job
from protocols.agent import Agent
from scenarios import InputError, Scenario
from scenarios.files.overrides import Overrides
from scenarios.files.wording import counted, shown

if TYPE_CHECKING:
    from emulator.emulation import Progress

MAX_WORKERS = 1024
#: The tables are rewritten as runs end, but for no more than this share of the time.
_WRITING_SHARE = 0.02


def sweep(
    scenarios: Origin | Iterable[Origin],
    out: str | Path,
    *,
    vary: Vary = (),
    seeds: int | Iterable[int] = 5,
    overrides: Overrides = (),
    protocol: str | type[Agent] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    wait_s: float = 20.0,
    plots: bool = True,
    progress: "Progress | None" = None,
) -> Sweep:
    """Run each scenario with every combination of the values in `vary`, for seeds 1 to `seeds`.

    Runs that are finished in `out` are not repeated. Bad input raises `InputError` before anything is
    written; a run that fails is listed in the result. Code of your own is imported only if `protocol`,
    `overrides` or `vary` names it.
    """
    origins = [scenarios] if isinstance(scenarios, str | Path | Scenario) else list(scenarios)
    plan, folder = make_plan(origins, vary, seeds, overrides, protocol), SweepFolder(out)
    folder.earlier()
    with closing(_backend(plan, workers, scheduler, wait_s)) as backend, folder.claimed():
        _adopt(folder, plan)
        ledger = _Ledger(folder, plan, progress or (lambda text, done, total: None))
        ledger.collect(backend.records)
        if plots:
            ledger.draw()
        return ledger.report()


def _backend(plan: Plan, workers: int | None, scheduler: str | None, wait_s: float) -> LocalPool | Cluster:
    if scheduler is None:
        if workers is not None and (type(workers) is not int or not 1 <= workers <= MAX_WORKERS):
            raise InputError(
                f"--workers must be a whole number from 1 to {MAX_WORKERS}, not {shown(workers)}"
            )
        return LocalPool(workers or usable_cores())
    if workers is not None:
        raise InputError(
            "--workers counts local processes, and --scheduler uses a cluster's; give one of them"
        )
    if not 0 < wait_s <= 1e7:
        raise InputError(f"--wait must be above 0 and at most 1e7 seconds, not {shown(wait_s)}")
    return Cluster(scheduler, plan.manifest.installation, wait_s, _warn)


def _warn(text: str) -> None:
    announce([text])


def _adopt(folder: SweepFolder, plan: Plan) -> None:
    """Make this plan the folder's own. Earlier runs stay, and so does a table that would lose rows."""
    if earlier := folder.earlier():
        outcomes = read_outcomes(folder, earlier)
        finished = {run for run, outcome in outcomes.items() if not outcome.failure}
        if left_out := finished - {point.run(seed) for point, seed in plan.manifest.runs()}:
            kept = folder.keep_results(results_csv(build_report(folder, earlier, outcomes)))
            codes = {point.id: point.code for point in plan.manifest.points}
            new_code = any(codes.get(point.id, point.code) != point.code for point in earlier.points)
            why = "made by other code" if new_code else "not asked for now"
            _warn(f"{RESULTS} leaves out {counted(len(left_out), 'earlier run')}, {why}; see {kept}")
        for plot in (folder.path / PLOTS).glob("by-*.png"):
            plot.unlink()
    folder.save_manifest(plan.manifest)
    for point in plan.manifest.points:
        if not point.failure:
            folder.write(point.file, plan.texts[point.id].encode())


class _Ledger:
    """Keeps the folder up to date while runs end."""

    def __init__(self, folder: SweepFolder, plan: Plan, progress: "Progress") -> None:
        self._folder, self._manifest, self._progress = folder, plan.manifest, progress
        self._outcomes = read_outcomes(folder, plan.manifest)
        self._jobs: dict[str, Job] = {}
        self._ran = 0
        self._write_at = 0.0
        for point, seed in plan.manifest.runs():
            run = point.run(seed)
            if not point.failure and (run not in self._outcomes or self._outcomes[run].failure):
                self._outcomes.pop(run, None)
                self._jobs[run] = plan.job(point, seed)

    def collect(self, perform: Callable[[list[Job]], Iterator[Record]]) -> None:
        # Seed by seed, so that a sweep that is stopped early has something at every point.
        jobs = sorted(self._jobs.values(), key=lambda job: job.seed)
        self._write_tables()
        self._progress(f"0 of {counted(len(jobs), 'run')}", 0, len(jobs))
        try:
            for done, record in enumerate(perform(jobs), 1):
                self._add(record)
                self._progress(f"{done:,} of {counted(len(jobs), 'run')}", done, len(jobs))
        finally:
            self._write_tables()

    def draw(self) -> None:
        from emulator.sweeps.results.plots import sweep_plots

        self._progress("plotting", 0, None)
        for name, image in sweep_plots(self.report().summary, _warn):
            self._folder.write(f"{PLOTS}/{name}", image)

    def report(self) -> Sweep:
        return build_report(self._folder, self._manifest, self._outcomes, self._ran)

    def _add(self, record: Record) -> None:
        self._folder.save_record(record)
        self._outcomes[record.run] = outcome = outcome_of(record) or failed("its result cannot be read")
        self._ran += not outcome.failure
        log("run ended", run=record.run, failure=outcome.failure)
        if time.monotonic() >= self._write_at:
            self._write_tables()

    def _write_tables(self) -> None:
        began, report = time.monotonic(), self.report()
        self._folder.write(RESULTS, results_csv(report))
        self._folder.write(SUMMARY, summary_csv(report))
        self._write_at = began + (time.monotonic() - began) / _WRITING_SHARE
