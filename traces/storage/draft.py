"""A run folder while it is being written.

The manifest comes first and says `complete: false`; it is replaced, in one step, only when all else is
on disk. An earlier run's files wait in a sub-folder until it is clear that the new input was good.
"""

import os
from contextlib import suppress
from itertools import takewhile
from pathlib import Path

import msgspec

from traces.errors import TraceError
from traces.storage import layout
from traces.storage.layout import Manifest, NetworkMap
from traces.storage.writer import TraceWriter

_REPLACED = ".replaced-run"
_NEXT_MANIFEST = ".manifest.next"


class Draft:
    """`begin`, write events to what it returns, and end with `finish`, `leave_incomplete` or `discard`."""

    def __init__(self, path: str | Path, manifest: Manifest, *, force: bool = False) -> None:
        self.path = Path(path)
        self._manifest = manifest
        self._earlier = _earlier_run(self.path, force)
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
                (self.path / _REPLACED / name).replace(self.path / name)
        for folder in (self.path / _REPLACED, *self._made):
            with suppress(OSError):
                folder.rmdir()

    def _close_trace(self) -> None:
        if self._trace:
            with suppress(OSError):
                self._trace.close()

    def _create(self, name: str, content: bytes) -> None:
        with (self.path / name).open("xb") as file:
            self._written.append(self.path / name)
            file.write(content)

    def _set_earlier_aside(self) -> None:
        if self._earlier:
            self._drop_replaced()
            (self.path / _REPLACED).mkdir(exist_ok=True)
        for name in self._earlier:
            (self.path / name).replace(self.path / _REPLACED / name)

    def _drop_replaced(self) -> None:
        aside = self.path / _REPLACED
        if aside.is_symlink():
            aside.unlink()
        with suppress(OSError):
            for name in layout.FILES:
                (aside / name).unlink(missing_ok=True)
            aside.rmdir()


def _earlier_run(folder: Path, force: bool) -> list[str]:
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
    return present


def _holds_a_run(folder: Path) -> bool:
    manifest = folder / layout.MANIFEST
    if manifest.is_file() and f'"{layout.FORMAT}"'.encode() in manifest.read_bytes():
        return True
    return all((folder / name).is_file() for name in (layout.TRACE, layout.NETWORK, layout.SCENARIO))


def _pretty(document: object) -> bytes:
    return msgspec.json.format(msgspec.json.encode(document)) + b"\n"
