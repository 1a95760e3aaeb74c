"""Run a run folder again, and hold each new event against the recorded one."""

import codecs
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import msgspec
from msgspec.structs import asdict, replace

import scenarios
from emulator import emulation
from emulator.emulation import Progress
from emulator.recording.contents import network_map, source_files, versions
from emulator.recording.recorder import named, record
from protocols.agent import Agent
from protocols.slots import Entry, schedule_csv
from scenarios import Scenario
from scenarios.files.overrides import override_pairs
from traces import RunFolder, TraceError
from traces.analysis.compare import Change, Comparison, Matcher, changed_inputs, changes
from traces.events import AnyEvent
from traces.filters import level_test
from traces.storage import layout
from traces.storage.draft import hashes
from traces.storage.layout import NetworkMap

#: The events compared, and the new result if the run went to its end.
_Outcome = tuple[Matcher, dict[str, Any] | None]


class Replay(Comparison, kw_only=True):
    """Side `a` is the recorded run, and side `b` the new one."""

    #: Whether a setting or the protocol was changed on purpose, so that a difference is no failure.
    what_if: bool
    #: The software that differs from what made the recording.
    versions: list[Change]
    #: The files that do not hold what the run wrote, although its events and result match.
    changed_files: list[str] = msgspec.field(default_factory=list)
    #: The modules of your own protocol that now differ from the recorded ones, by their paths in the folder.
    changed_code: list[str] = msgspec.field(default_factory=list)


def replay(
    folder: str | Path,
    overrides: Iterable[str] | Mapping[str, object] = (),
    *,
    seed: int | None = None,
    protocol: str | type[Agent] | None = None,
    out: str | Path | None = None,
    force: bool = False,
    progress: Progress | None = None,
    pcap: BinaryIO | None = None,
) -> Replay:
    """Run a folder's scenario again and compare events, results and files. The folder is left as it is.

    A recorded `module:Class` is imported only if `protocol` names it. `out` keeps the new run, and `pcap`
    captures its frames as in `emulator.run`.
    """
    run = RunFolder(folder)
    recorded, stored_map, stored_result = _recorded_scenario(run), run.network, run.result
    # As an override, another protocol also gets its own defaults, such as its scheduler.
    chosen = [("protocol.name", named(recorded, protocol).protocol.name)] if protocol else []
    scenario = scenarios.override(recorded, dict(override_pairs(overrides) + chosen))
    renamed = scenario.protocol.name != recorded.protocol.name
    options: dict[str, Any] = {
        "seed": run.manifest.seed if seed is None else seed,
        "protocol": protocol or (scenario.protocol.name if renamed else None),
        "progress": progress,
        "pcap": pcap,
    }
    what_if, software = renamed or bool(overrides), changes(run.manifest.versions, versions())
    changed_code = [] if renamed else _changed_code(run, protocol)
    if out is None:
        matcher, result = _run_live(run, scenario, options, to_the_end=what_if)
    else:
        matcher, result = _record_beside(run, scenario, Path(out), options | {"force": force})
    network = network_map(scenario)
    if not what_if and any(change.key == "fairmesh" for change in software):
        network = replace(network, settings=_known_then(network.settings, stored_map.settings))
        result = _known_then(result, stored_result)
    comparison = matcher.conclude(changed_inputs(run, options["seed"], network), stored_result, result)
    files = list(_changed_files(run, network, matcher.matching)) if comparison.identical else []
    comparison.identical &= not files
    return Replay(
        **asdict(comparison),
        what_if=what_if,
        versions=software,
        changed_files=files,
        changed_code=changed_code,
    )


def _changed_code(run: RunFolder, protocol: str | type[Agent] | None) -> list[str]:
    then = {
        name: found for name, found in run.manifest.inputs.items() if name.startswith(f"{layout.SOURCE}/")
    }
    if not (then and protocol):  # Releases up to 0.2 kept no source.
        return []
    return [change.key for change in changes(then, hashes(source_files(protocol)))]


def _known_then(now: Any, then: Any) -> Any:
    """Without the keys that the release which made the recording did not have."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: _known_then(value, then[key]) for key, value in now.items() if key in then}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return [*map(_known_then, now, then)]
    return now


def _changed_files(run: RunFolder, network: NetworkMap, events: int) -> Iterator[str]:
    yield from run.changed_inputs
    if run.network != network:
        yield layout.NETWORK
    if run.result is not None:
        if run.manifest.events != events:
            yield layout.MANIFEST
        path = run.path / layout.SCHEDULE
        stored = path.read_bytes().removeprefix(codecs.BOM_UTF8) if path.is_file() else b""
        written = schedule_csv(msgspec.convert(run.result["schedule"], list[Entry])).encode()
        if stored.splitlines() != written.splitlines():
            yield layout.SCHEDULE


def _recorded_scenario(run: RunFolder) -> Scenario:
    path = run.path / layout.SCENARIO
    if not path.is_file():
        raise TraceError(f"{path} is missing; copy the whole run folder")
    scenario = scenarios.load(path)
    if "scheduler" in run.network.settings.get("tdma", {}):
        return scenario
    # Releases up to 0.2 name no scheduler, as they had only the coordinator.
    return scenarios.override(scenario, {"tdma.scheduler": "coordinator"})


def _record_beside(run: RunFolder, scenario: Scenario, out: Path, options: dict[str, Any]) -> _Outcome:
    if out.exists() and out.samefile(run.path):
        raise TraceError(f"{out} is the run that is being replayed; choose another folder for the new one")
    result = record(scenario, out, level=run.manifest.level, keep=run.manifest.filter, **options)
    matcher = Matcher(run.events(), complete=run.manifest.complete)
    if all(map(matcher.feed, RunFolder(out).events())):
        matcher.feed(None)
    return matcher, result.as_dict()


def _run_live(run: RunFolder, scenario: Scenario, options: dict[str, Any], to_the_end: bool) -> _Outcome:
    sink = _Checker(run, stop=run.result is None and not to_the_end)
    try:
        result = emulation.run(scenario, sink=sink, **options)
    except _NothingToCompare:
        return sink.matcher, None
    sink.matcher.feed(None)
    return sink.matcher, result.as_dict()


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
