"""Run a run folder again, and hold each new event against the recorded one."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import msgspec

import emulator
import scenarios
from emulator.emulation import Progress
from emulator.recording.contents import network_map, versions
from emulator.recording.recorder import named, record
from protocols.agent import Agent
from scenarios import Scenario
from traces import RunFolder, TraceError
from traces.analysis.compare import Change, Comparison, Matcher, changed_inputs, changes, compare
from traces.events import AnyEvent
from traces.filters import level_test
from traces.storage import layout


class Replay(Comparison, kw_only=True):
    """Side `a` is the recorded run, and side `b` the new one."""

    #: Whether a setting or the protocol was changed on purpose, so that a difference is no failure.
    what_if: bool
    #: The software that differs from what made the recording.
    versions: list[Change]


def replay(
    folder: str | Path,
    overrides: Iterable[str] | Mapping[str, object] = (),
    *,
    seed: int | None = None,
    protocol: str | type[Agent] | None = None,
    out: str | Path | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Replay:
    """Run a folder's scenario again and compare events and results. The folder is left as it is.

    A recorded `module:Class` is imported only if `protocol` names it. `out` keeps the new run.
    """
    run = RunFolder(folder)
    recorded = _recorded_scenario(run)
    scenario = named(scenarios.override(recorded, overrides), protocol)
    renamed = scenario.protocol.name != recorded.protocol.name
    options: dict[str, Any] = {
        "seed": run.manifest.seed if seed is None else seed,
        "protocol": protocol or (scenario.protocol.name if renamed else None),
        "progress": progress,
    }
    what_if = renamed or bool(overrides)
    if out is None:
        comparison = _compare_live(run, scenario, options, to_the_end=what_if)
    else:
        comparison = compare(run, _record_beside(run, scenario, Path(out), options | {"force": force}))
    software = changes(run.manifest.versions, versions())
    return Replay(**msgspec.structs.asdict(comparison), what_if=what_if, versions=software)


def _recorded_scenario(run: RunFolder) -> Scenario:
    path = run.path / layout.SCENARIO
    if not path.is_file():
        raise TraceError(f"{path} is missing; copy the whole run folder")
    return scenarios.load(path)


def _record_beside(run: RunFolder, scenario: Scenario, out: Path, options: dict[str, Any]) -> RunFolder:
    if out.exists() and out.samefile(run.path):
        raise TraceError(f"{out} is the run that is being replayed; choose another folder for the new one")
    record(scenario, out, level=run.manifest.level, keep=run.manifest.filter, **options)
    return RunFolder(out)


def _compare_live(
    run: RunFolder, scenario: Scenario, options: dict[str, Any], to_the_end: bool
) -> Comparison:
    recorded_result = run.result
    inputs = changed_inputs(run, options["seed"], network_map(scenario))
    sink = _Checker(run, stop=recorded_result is None and not to_the_end)
    try:
        result = emulator.run(scenario, sink=sink, **options)
    except _NothingToCompare:
        return sink.matcher.conclude(inputs, None, None)
    sink.matcher.feed(None)
    return sink.matcher.conclude(inputs, recorded_result, result.as_dict())


class _NothingToCompare(Exception):
    """Ends the replay of an incomplete run where its trace ends."""


class _Checker:
    """A `Sink` that compares what a recording would have kept, and keeps nothing."""

    def __init__(self, run: RunFolder, stop: bool) -> None:
        self.level = run.manifest.level
        self.matcher = Matcher(run.events(), complete=run.manifest.complete)
        self._keeps = level_test(self.level, run.manifest.filter)
        self._stop = stop

    def write(self, event: AnyEvent, /) -> None:
        if self._keeps(event) and not self.matcher.feed(event) and self._stop:
            raise _NothingToCompare
