"""One row of a sweep, run again alone from what its folder holds."""

import tomllib
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import Struct

import scenarios
from emulator import emulation
from emulator.recording import record
from emulator.result import Result
from emulator.sweeps.folder import RESULTS, SweepFolder
from emulator.sweeps.provenance import differences, installation
from emulator.sweeps.results.rows import outcome_of
from scenarios import InputError, Scenario
from scenarios.files.wording import shown

if TYPE_CHECKING:
    from emulator.emulation import Progress


class Rerun(Struct, frozen=True, kw_only=True):
    run: str
    #: Whether the fingerprint is the row's; None if the row has none.
    identical: bool | None
    recorded_fingerprint: str | None
    #: How this installation differs from the sweep's.
    software: str
    result: Result


def rerun(
    folder: str | Path,
    run: str,
    out: str | Path | None = None,
    *,
    protocol: str | None = None,
    force: bool = False,
    progress: "Progress | None" = None,
) -> Rerun:
    """Run the row whose key is, or starts with, `run`. `out` keeps it as a run folder, with its trace.

    A row's `module:Class` is imported only if `protocol` names it too.
    """
    store = SweepFolder(folder)
    manifest = store.manifest()
    found = [*{each[0]: each for each in manifest.runs() if each[0].startswith(run)}.values()]
    if len(found) != 1:
        problem = f"{len(found):,} runs start with" if found else "no run is called"
        raise InputError(
            f"{problem} {shown(run)}; copy a key from the column 'run' of {store.path / RESULTS}"
        )
    run, point, seed = found[0]
    if point.failure:
        raise InputError(f"{run} cannot run: {point.failure}")
    scenario = _as_it_ran(store.path / point.file)
    if protocol not in (None, scenario.protocol.name):
        raise InputError(f"{run} used the protocol {shown(scenario.protocol.name)}, not {shown(protocol)}")
    if out is None:
        result = emulation.run(scenario, seed, protocol=protocol, progress=progress)
    else:
        result = record(scenario, out, seed=seed, protocol=protocol, force=force, progress=progress)
    recorded = outcome_of(store.record(run)).get("fingerprint")
    return Rerun(
        run=run,
        identical=None if recorded is None else recorded == result.fingerprint,
        recorded_fingerprint=recorded,
        software=differences(manifest.installation, installation()),
        result=result,
    )


def _as_it_ran(path: Path) -> Scenario:
    """Releases up to 0.2 name no scheduler, as they had only the coordinator."""
    scenario = scenarios.load(path)
    named = "scheduler" in tomllib.loads(path.read_text("utf-8-sig")).get("tdma", {})
    if named or scenario.tdma.scheduler != "local":
        return scenario
    return scenarios.override(scenario, {"tdma.scheduler": "coordinator"})
