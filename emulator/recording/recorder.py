"""Run a scenario into a run folder."""

from pathlib import Path
from typing import BinaryIO, Literal

import scenarios
from emulator.emulation import Progress, run
from emulator.recording.contents import network_map, source_files, versions
from emulator.result import Result
from protocols.agent import Agent
from protocols.slots import schedule_csv
from scenarios import InputError, Scenario
from scenarios.files.attachments import portable
from traces import Filter, TraceError
from traces.events import Level
from traces.filters import check_recording
from traces.storage.draft import Draft
from traces.storage.layout import Manifest


def record(
    scenario: Scenario,
    folder: str | Path,
    *,
    seed: int = 1,
    level: Level = "frames",
    keep: Filter | None = None,
    force: bool = False,
    progress: Progress | None = None,
    protocol: str | type[Agent] | None = None,
    history: bool | Literal["prices"] = False,
    pcap: BinaryIO | None = None,
) -> Result:
    """`emulator.run`, keeping in `folder` the scenario, the result and the events that pass `keep`.

    The folder also gets copies of the scenario's link trace and movement file, and of the source code of a
    protocol of your own.

    Bad input leaves the disk as it was. A run that is stopped or fails leaves a folder marked incomplete.
    """
    scenario, keep = portable(scenarios.validate(named(scenario, protocol))), keep or Filter()
    keep.check([node.id for node in scenario.nodes], [service.id for service in scenario.services])
    check_recording(level, keep)
    if type(seed) is not int or not 0 <= seed < 2**63:
        raise InputError(f"the seed must be a whole number from 0 to 2**63 - 1, not {seed!r}")
    manifest = Manifest(seed=seed, level=level, filter=keep, versions=versions())
    draft = Draft(folder, manifest, scenario.files | source_files(protocol), force=force)
    try:
        sink = draft.begin(scenarios.dumps(scenario, resolved=True), network_map(scenario))
        result = run(
            scenario, seed, sink=sink, progress=progress, protocol=protocol, history=history, pcap=pcap
        )
        draft.finish(result.without_history(), schedule_csv(result.schedule))
    except InputError:
        draft.discard()
        raise
    except OSError as error:
        kept = (
            f"the first {draft.events:,} events can be read"
            if draft.leave_incomplete()
            else "nothing was kept"
        )
        raise TraceError(f"{folder}: the recording failed ({error}); {kept}") from error
    except BaseException:
        draft.leave_incomplete()
        raise
    return result


def named(scenario: Scenario, protocol: str | type[Agent] | None) -> Scenario:
    """The scenario with the protocol that will really run, so that the folder tells the truth."""
    if protocol is None:
        return scenario
    name = protocol if isinstance(protocol, str) else f"{protocol.__module__}:{protocol.__name__}"
    # As an override, another protocol also gets its own defaults, such as its scheduler.
    return (
        scenario if name == scenario.protocol.name else scenarios.override(scenario, {"protocol.name": name})
    )
