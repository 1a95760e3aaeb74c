"""A run folder, opened for reading. Nothing in it is ever executed or imported."""

import codecs
from collections.abc import Iterator
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from traces.errors import TraceError
from traces.events import AnyEvent
from traces.filters import Filter
from traces.storage import layout
from traces.storage.layout import Manifest, NetworkMap
from traces.storage.lines import MALFORMED
from traces.storage.reader import Block, read_blocks

T = TypeVar("T")


class RunFolder:
    """What `fairmesh run --out` wrote. `events` streams, so a trace of any length fits in memory."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self.manifest = _read_manifest(self.path)

    @cached_property
    def network(self) -> NetworkMap:
        return _read_json(self.path / layout.NETWORK, NetworkMap)

    @cached_property
    def result(self) -> dict[str, Any] | None:
        """What `run --json` prints; None if the run did not end."""
        return _read_json(self.path / layout.RESULT, dict[str, Any]) if self.manifest.complete else None

    @cached_property
    def changed_inputs(self) -> list[str]:
        """The stored link trace, movement file and modules that are missing, or not what the run wrote."""

        def is_intact(name: str) -> bool:
            path = self.path.resolve() / name
            is_own = path.is_file() and path.resolve() == path  # A link could lead anywhere.
            return is_own and sha256(path.read_bytes()).hexdigest() == self.manifest.inputs[name]

        return [name for name in self.manifest.inputs if not is_intact(name)]

    def events(self, keep: Filter | None = None) -> Iterator[AnyEvent]:
        """The events that pass `keep`, in order. `pandas.DataFrame` makes a column of each field."""
        keep = keep or Filter()
        test, (start, end) = keep.test(), keep.span_ns
        for block in self.blocks():
            time_ns = block.last_event().time_ns if keep.from_ms or keep.to_ms is not None else start
            if time_ns >= start:
                yield from filter(test, block.events()) if test else block.events()
            if time_ns > end:
                return

    def blocks(self) -> Iterator[Block]:
        """The trace's lines, undecoded."""
        return read_blocks(self.path / layout.TRACE, self.manifest.events if self.manifest.complete else None)

    def check(self, keep: Filter) -> None:
        """Refuse a filter that names what this run does not have."""
        keep.check(self.network.place_names(), self.network.service_names())

    def warnings(self) -> list[str]:
        """What a reader should know before trusting that the trace has everything."""
        manifest, trace, found = self.manifest, self.path / layout.TRACE, []
        if not manifest.complete:
            found.append(f"{self.path} is incomplete: its run was stopped early, or is still going")
        elif trace.is_file() and manifest.trace_bytes not in (None, size := trace.stat().st_size):
            found.append(
                f"{trace} was cut off or edited: it has {size:,} bytes, not {manifest.trace_bytes:,}"
            )
        found += [
            f"{self.path / name} is missing, or was edited after the run" for name in self.changed_inputs
        ]
        if manifest.filter != Filter():
            recorded = msgspec.json.encode(manifest.filter).decode()
            found.append(f"{self.path} has gaps: it was recorded with the filter {recorded}")
        return found


def _read_manifest(folder: Path) -> Manifest:
    path = folder / layout.MANIFEST
    if not path.exists():
        raise TraceError(f"{folder} {_instead(folder)}; `fairmesh run --out DIR` makes a run folder")
    fields = _read_json(path, dict[str, Any])
    if fields.get("format") != layout.FORMAT:
        raise TraceError(f"{folder} is not a run folder: {path.name} does not have format {layout.FORMAT!r}")
    version = fields.get("version")
    if type(version) is not int or version < 1:
        raise TraceError(f"{path}: {version!r} is not a format version")
    if version > layout.FORMAT_VERSION:
        raise TraceError(
            f"{folder} has format version {version}, newer than the version {layout.FORMAT_VERSION} "
            "that this release reads; upgrade fairmesh"
        )
    return _read_json(path, Manifest)


def _instead(folder: Path) -> str:
    if not folder.exists():
        return "does not exist"
    if not folder.is_dir():
        return "is a file, not a run folder"
    return f"is not a run folder: it has no {layout.MANIFEST}"


def _read_json(path: Path, shape: type[T]) -> T:
    if not path.is_file():
        raise TraceError(f"{path} is missing; copy the whole run folder")
    try:
        return msgspec.json.decode(path.read_bytes().removeprefix(codecs.BOM_UTF8), type=shape)
    except MALFORMED as error:
        raise TraceError(f"{path} is damaged ({error}); copy the run folder again") from None
