"""A sweep from start to end: plan, run what the folder lacks, and write the tables and plots."""

import time
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from emulator.logs import announce, log
from emulator.sweeps.axes import Against, Vary, read_against
from emulator.sweeps.folder import MANIFEST, PLOTS, POINTS, RESULTS, SweepFolder
from emulator.sweeps.networks import Origin
from emulator.sweeps.plan import Plan, make_plan
from emulator.sweeps.provenance import differences
from emulator.sweeps.results.report import Sweep, Tables
from emulator.sweeps.workers.cluster import Cluster
from emulator.sweeps.workers.pool import LocalPool
from protocols.agent import Agent
from scenarios import InputError, Scenario
from scenarios.files.overrides import Overrides
from scenarios.files.wording import counted

if TYPE_CHECKING:
    from emulator.emulation import Progress

#: The tables are rewritten as runs end, but for no more than this share of the time.
_WRITING_SHARE = 0.02


def sweep(
    scenarios: Origin | Iterable[Origin],
    out: str | Path,
    *,
    vary: Vary = (),
    seeds: int | Iterable[int] = 5,
    against: Against = (),
    overrides: Overrides = (),
    protocol: str | type[Agent] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    wait_s: float = 20.0,
    plots: bool = True,
    progress: "Progress | None" = None,
) -> Sweep:
    """Run each scenario with every combination of the values in `vary`, for seeds 1 to `seeds`.

    For the scenario `"generated"`, each seed draws its own network, and the keys `generate.*` are the
    options of `scenarios.generate`. `pandas.DataFrame(result.rows)` is the table of runs, and
    `pandas.DataFrame(result.summary)` that of points.

    With `against`, such as `{"protocol.name": "tuned"}`, each point of the summary also has its ratios to
    the point that has this value and is otherwise the same, paired by network and seed.

    Runs that are finished in `out` are not repeated. Bad input raises `InputError` before anything is
    written; a run that fails is listed in the result. Code of your own is imported only if `protocol`,
    `overrides` or `vary` names it.
    """
    if workers is not None and scheduler is not None:
        raise InputError("--workers counts local processes, and --scheduler a cluster's; give one of them")
    progress = progress or (lambda text, done, total: None)
    progress("planning", 0, None)
    origins = [scenarios] if isinstance(scenarios, str | Path | Scenario) else list(scenarios)
    plan, folder = make_plan(origins, vary, seeds, overrides, protocol), SweepFolder(out)
    plan.manifest.against.update(read_against(against, plan.manifest.axes()))
    folder.earlier()
    software = plan.manifest.installation
    backend = LocalPool(workers) if scheduler is None else Cluster(scheduler, software, wait_s)
    with closing(backend), folder.claimed():
        _adopt(folder, plan)
        tables = Tables(folder, plan.manifest)
        _run_missing(plan, tables, backend, progress)
        if plots:
            from emulator.sweeps.results.plots import sweep_plots

            progress("plotting", 0, None)
            for name, image in sweep_plots(tables.report().summary, lambda text: announce([text])):
                folder.write(f"{PLOTS}/{name}", image)
        return tables.report()


def _adopt(folder: SweepFolder, plan: Plan) -> None:
    """Make this plan the folder's own. Earlier runs stay, and so does a table that would lose rows."""
    if earlier := folder.earlier():
        tables = Tables(folder, earlier)
        if left_out := tables.finished() - {run for run, _, _ in plan.manifest.runs()}:
            software = differences(plan.manifest.installation, earlier.installation)
            why = f"other software ({software})" if software else "other settings, seeds or protocol code"
            runs = counted(len(left_out), "earlier run")
            announce([f"{RESULTS} leaves out {runs}, made with {why}; see {tables.put_aside()}"])
        for plot in (folder.path / PLOTS).glob("by-*.png"):
            plot.unlink()
    folder.write(MANIFEST, msgspec.json.format(msgspec.json.encode(plan.manifest)) + b"\n")
    for name, text in plan.texts.items():
        folder.write(name, text.encode())
    for name, data in plan.files.items():
        folder.write(f"{POINTS}/{name}", data)


def _run_missing(plan: Plan, tables: Tables, backend: LocalPool | Cluster, progress: "Progress") -> None:
    # Seed by seed, so that a sweep that is stopped early has something at every point.
    jobs = sorted(plan.jobs(but=tables.finished()), key=lambda job: job.seed)
    total, write_at = counted(len(jobs), "run"), 0.0
    tables.write()
    progress(f"0 of {total}", 0, len(jobs))
    try:
        for done, record in enumerate(backend.records(jobs), 1):
            tables.add(record)
            log("run ended", run=record.run, failure=record.failure)
            progress(f"{done:,} of {total}", done, len(jobs))
            if (began := time.monotonic()) >= write_at:
                tables.write()
                write_at = began + (time.monotonic() - began) / _WRITING_SHARE
    finally:
        tables.write()
