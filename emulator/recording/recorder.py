"""Run a scenario into a run folder."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from msgspec.structs import replace

import emulator
import scenarios
from emulator.recording.contents import network_map, versions
from protocols.slots import schedule_csv
from scenarios import InputError, Scenario
from traces import Filter, TraceError
from traces.events import Level
from traces.filters import check_recording
from traces.storage.draft import Draft
from traces.storage.layout import Manifest

if TYPE_CHECKING:
    from emulator import Result


def record(
    scenario: Scenario,
    folder: str | Path,
    *,
    seed: int = 1,
    level: Level = "frames",
    keep: Filter | None = None,
    force: bool = False,
    progress: Any = None,
    protocol: str | type | None = None,
) -> "Result":
    """`emulator.run`, keeping in `folder` the scenario, the result and the events that pass `keep`.

    Bad input leaves the disk as it was. A run that is stopped or fails leaves a folder marked incomplete.
    """
    scenario, keep = scenarios.validate(named(scenario, protocol)), keep or Filter()
    keep.check([node.id for node in scenario.nodes], [service.id for service in scenario.services])
    check_recording(level, keep)
    draft = Draft(folder, Manifest(seed=seed, level=level, filter=keep, versions=versions()), force=force)
    try:
        sink = draft.begin(scenarios.dumps(scenario, resolved=True), network_map(scenario))
        result = emulator.run(scenario, seed, sink=sink, progress=progress, protocol=protocol)
        draft.finish(result, schedule_csv(result.schedule))
    except InputError:
        draft.discard()
        raise
    except OSError as error:
        draft.leave_incomplete()
        kept = f"the first {draft.events:,} events can be read" if draft.events else "nothing was kept"
        raise TraceError(f"{folder}: the recording failed ({error}); {kept}") from error
    except BaseException:
        draft.leave_incomplete()
        raise
    return result


def named(scenario: Scenario, protocol: str | type | None) -> Scenario:
    """The scenario with the protocol that will really run, so that the folder tells the truth."""
    if protocol is None:
        return scenario
    name = protocol if isinstance(protocol, str) else f"{protocol.__module__}:{protocol.__name__}"
    return replace(scenario, protocol=replace(scenario.protocol, name=name))
