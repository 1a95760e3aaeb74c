"""The process in which runs happen: it reads a job a line, and answers each with a line.

Local sweeps and Dask workers both start it, so a run that kills its process takes nothing else along.
"""

import os
import queue
import sys
import threading
import traceback
from importlib.abc import MetaPathFinder, SourceLoader
from importlib.machinery import ModuleSpec
from typing import BinaryIO

import msgspec

from emulator.emulation import run
from emulator.recording.sources import Source
from emulator.sweeps.folder import Record
from emulator.sweeps.provenance import differences, installation
from protocols.catalogue import BUILT_IN, find_protocol
from scenarios import InputError, loads


class Job(msgspec.Struct, frozen=True):
    run: str
    scenario: str
    #: The files that it names, so that a worker needs no copy.
    files: dict[str, bytes]
    seed: int
    protocol: str
    #: A user's modules travel with each job, so the text that was hashed is the text that runs.
    sources: dict[str, Source]
    installation: dict[str, str]


class _SentModules(MetaPathFinder, SourceLoader):  # type: ignore[misc]
    """Imports a user's modules from the text that came with the job, whatever is on this disk."""

    def __init__(self) -> None:
        self.sources: dict[str, Source] = {}

    def find_spec(self, fullname: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if fullname not in self.sources:
            return None
        spec = ModuleSpec(fullname, self, origin=self.sources[fullname].path)
        spec.submodule_search_locations, spec.has_location = self.sources[fullname].folders, True
        return spec

    def get_filename(self, fullname: str) -> str:
        return self.sources[fullname].path

    def get_data(self, path: str) -> bytes:
        for source in self.sources.values():
            if source.path == path:
                return source.text
        with open(path, "rb") as file:
            return file.read()


def serve() -> None:
    """Each answer is a `Record` or, if the job is for other code than this process has, the differences."""
    requests, replies = _private_streams()
    jobs: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    for name in BUILT_IN:  # Up front, so that files which change later do not reach this process.
        find_protocol(name)
    loaded, modules = installation(), _SentModules()
    sys.meta_path.insert(0, modules)
    while True:
        job = msgspec.json.decode(jobs.get(), type=Job)
        modules.sources |= job.sources
        reply = differences(job.installation, loaded) or _perform(job)
        for name in job.sources:  # A module's own state must not carry over to the next run.
            sys.modules.pop(name, None)
        sys.stderr.flush()
        replies.write(msgspec.json.encode(reply) + b"\n")
        replies.flush()


def _private_streams() -> tuple[BinaryIO, BinaryIO]:
    """From here on, what a protocol prints goes to standard error, and it has no input."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return requests, replies


def _listen(requests: BinaryIO, jobs: "queue.SimpleQueue[bytes]") -> None:
    """Ends the process, even in the middle of a run, once its parent has gone."""
    for line in requests:
        jobs.put(line)
    os._exit(0)


def _perform(job: Job) -> Record:
    try:
        scenario = loads(job.scenario, files=job.files)
        result = run(scenario, job.seed, protocol=job.protocol).as_dict()
    except InputError as error:
        failure = str(error)
    except (Exception, SystemExit) as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        failure = f"{type(error).__name__}: {error} ({os.path.basename(place.filename)}, line {place.lineno})"
    else:
        result.pop("schedule", None)
        weights = {service.id: service.weight for service in scenario.services}
        tolerance, changing = scenario.run.tolerance, scenario.dynamics.active
        return Record(run=job.run, result=result, tolerance=tolerance, weights=weights, changing=changing)
    return Record(run=job.run, failure=failure.encode(errors="backslashreplace").decode())
