"""A run folder while it is being written.

The manifest comes first and says `complete: false`; it is replaced, in one step, only when all else is
on disk. An earlier run's files wait in a sub-folder until it is clear that the new input was good.
"""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from hashlib import sha256
from itertools import takewhile
from pathlib import Path

import msgspec

from traces.errors import TraceError
from traces.storage import layout
from traces.storage.folder import RunFolder
from traces.storage.layout import Manifest, NetworkMap
from traces.storage.writer import TraceWriter

_REPLACED = ".replaced-run"
_NEXT_MANIFEST = ".manifest.next"


class Draft:
    """`begin`, write events to what it returns, and end with `finish`, `leave_incomplete` or `discard`."""

    def __init__(
        self, path: str | Path, manifest: Manifest, inputs: Mapping[str, bytes] = {}, *, force: bool = False
    ) -> None:
        """`inputs` are further files to keep, by their paths in the folder."""
        self.path, self._inputs = Path(path), inputs
        self._manifest = msgspec.structs.replace(manifest, inputs=hashes(inputs))
        self._earlier = _earlier_run(self.path, inputs, force)
        self._made = list(takewhile(lambda folder: not folder.exists(), (self.path, *self.path.parents)))
        self._written: list[Path] = []
        self._trace: TraceWriter | None = None

    @property
    def events(self) -> int:
        """How many events are on disk."""
        return self._trace.events if self._trace else 0

    def begin(self, scenario: str, network: NetworkMap) -> TraceWriter:
        self.path.mkdir(parents=True, exist_ok=True)
        self._set_earlier_aside()
        self._create(layout.MANIFEST, _pretty(self._manifest))
        self._create(layout.SCENARIO, scenario.encode())
        self._create(layout.NETWORK, msgspec.json.encode(network) + b"\n")
        for name, content in self._inputs.items():
            self._create(name, content)
        self._trace = TraceWriter(self.path / layout.TRACE, self._manifest.level, self._manifest.filter)
        self._written.append(self.path / layout.TRACE)
        return self._trace

    def finish(self, result: object, schedule: str) -> None:
        assert self._trace is not None
        self._trace.close()
        self._create(layout.RESULT, _pretty(result))
        self._create(layout.SCHEDULE, schedule.encode())
        size = (self.path / layout.TRACE).stat().st_size
        manifest = msgspec.structs.replace(
            self._manifest, complete=True, events=self.events, trace_bytes=size
        )
        (self.path / _NEXT_MANIFEST).unlink(missing_ok=True)
        self._create(_NEXT_MANIFEST, _pretty(manifest))
        (self.path / _NEXT_MANIFEST).replace(self.path / layout.MANIFEST)
        self._drop_replaced()

    def leave_incomplete(self) -> bool:
        """Keep what was written, unless that trades an earlier run for one that never left time 0."""
        self._close_trace()
        if self._trace is None or (self._earlier and not self._trace.time_ns):
            self.discard()
            return False
        self._drop_replaced()
        return True

    def discard(self) -> None:
        """Put everything back as it was."""
        self._close_trace()
        for path in self._written:
            path.unlink(missing_ok=True)
        for name in self._earlier:
            with suppress(FileNotFoundError):
                _move(self.path / _REPLACED / name, self.path / name)
        _prune(self.path, self._inputs)
        _prune(self.path / _REPLACED, self._earlier)
        for folder in (self.path / _REPLACED, *self._made):
            with suppress(OSError):
                folder.rmdir()

    def _close_trace(self) -> None:
        if self._trace:
            with suppress(OSError):
                self._trace.close()

    def _create(self, name: str, content: bytes) -> None:
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        with (self.path / name).open("xb") as file:
            self._written.append(self.path / name)
            file.write(content)

    def _set_earlier_aside(self) -> None:
        if self._earlier:
            self._drop_replaced()
            (self.path / _REPLACED).mkdir(exist_ok=True)
        for name in self._earlier:
            _move(self.path / name, self.path / _REPLACED / name)
        _prune(self.path, self._earlier)

    def _drop_replaced(self) -> None:
        aside = self.path / _REPLACED
        if aside.is_symlink():
            aside.unlink()
        with suppress(OSError):
            for name in (*_inputs_of(aside), *layout.FILES):
                (aside / name).unlink(missing_ok=True)
                _prune(aside, [name])
            aside.rmdir()


def hashes(files: Mapping[str, bytes]) -> dict[str, str]:
    return {name: sha256(content).hexdigest() for name, content in sorted(files.items())}


def _move(old: Path, new: Path) -> None:
    new.parent.mkdir(parents=True, exist_ok=True)
    old.replace(new)


def _prune(folder: Path, names: Iterable[str]) -> None:
    """Remove the sub-folders that these files have left empty."""
    for name in names:
        with suppress(OSError):
            for parent in Path(name).parents[:-1]:
                (folder / parent).rmdir()


def _inputs_of(folder: Path) -> list[str]:
    """The inputs of the run in this folder that are still as it wrote them. An edited one is the user's."""
    with suppress(TraceError):
        run = RunFolder(folder)
        return [name for name in run.manifest.inputs if name not in run.changed_inputs]
    return []


def _earlier_run(folder: Path, inputs: Iterable[str], force: bool) -> list[str]:
    """The files that a new run here would replace, if it may."""
    if folder.exists() and not folder.is_dir():
        raise TraceError(f"{folder} is a file; a run needs a folder")
    present = [name for name in layout.FILES if os.path.lexists(folder / name)]
    if present and (not _holds_a_run(folder) or any((folder / name).is_dir() for name in present)):
        raise TraceError(
            f"{folder} is not a run folder, but has its own {', '.join(present)}, which a run would "
            "overwrite; choose another folder"
        )
    if present and not force:
        raise TraceError(f"{folder} already holds a run; choose another folder, or replace it with --force")
    present += _inputs_of(folder)
    for name in inputs:
        if name not in present and os.path.lexists(folder / name):
            raise TraceError(f"the run would overwrite {folder / name}; move it, or choose another folder")
    return present


def _holds_a_run(folder: Path) -> bool:
    manifest = folder / layout.MANIFEST
    if manifest.is_file() and f'"{layout.FORMAT}"'.encode() in manifest.read_bytes():
        return True
    return all((folder / name).is_file() for name in (layout.TRACE, layout.NETWORK, layout.SCENARIO))


def _pretty(document: object) -> bytes:
    return msgspec.json.format(msgspec.json.encode(document)) + b"\n"
