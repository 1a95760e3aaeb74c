"""Read a trace a block at a time. Any Zstandard stream of the lines will do, however it is framed."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import zstandard

from traces.errors import TraceError
from traces.events import AnyEvent
from traces.storage import lines

BLOCK_BYTES = 1 << 19
MAX_LINE_BYTES = 1 << 26


class Block(NamedTuple):
    """One or more whole lines of a trace, not yet decoded."""

    path: Path
    first_line: int
    text: bytes

    def events(self) -> list[AnyEvent]:
        try:
            return lines.decode_lines(self.text)
        except lines.MALFORMED:
            numbered = enumerate(self.text.split(b"\n"), self.first_line)
            return [self.decode(line, number) for number, line in numbered if line.strip()]

    def last_event(self) -> AnyEvent:
        try:
            return lines.decode(self.text.rstrip().rpartition(b"\n")[2])
        except lines.MALFORMED:
            return self.events()[-1]

    def decode(self, line: bytes, number: int) -> AnyEvent:
        try:
            return lines.decode(line)
        except lines.MALFORMED as error:
            raise TraceError(f"{self.path}, line {number:,}: not an event ({error}); {_REMEDY}") from None


_REMEDY = "copy the folder again, or run its scenario.toml to record it anew"


def read_blocks(path: Path, expected: int | None) -> Iterator[Block]:
    """The trace's whole lines. It is an error, raised last, if they are fewer than `expected`."""
    count, rest = 0, b""
    for chunk in _chunks(path):
        text, newline, rest = (rest + chunk).rpartition(b"\n")
        if len(rest) > MAX_LINE_BYTES:
            raise TraceError(f"{path}, line {count + 1:,}: longer than {MAX_LINE_BYTES >> 20} MB; {_REMEDY}")
        if text.strip():
            yield Block(path, count + 1, text + newline)
        count += text.count(b"\n") + len(newline)
    if expected is not None and count + 1 == expected and _is_event(rest):
        yield Block(path, expected, rest + b"\n")
    elif expected is not None and count < expected:
        raise TraceError(f"{path} is cut off: it holds {count:,} of {expected:,} events; {_REMEDY}")


def _is_event(line: bytes) -> bool:
    try:
        lines.decode(line)
    except lines.MALFORMED:
        return False
    return True


def _chunks(path: Path) -> Iterator[bytes]:
    if not path.is_file():
        raise TraceError(f"{path} is missing; {_REMEDY}")
    with path.open("rb") as file:
        stream = zstandard.ZstdDecompressor().stream_reader(file, read_across_frames=True)
        try:
            while chunk := stream.read(BLOCK_BYTES):
                yield chunk
        except zstandard.ZstdError as error:
            raise TraceError(f"{path} is damaged ({error}); {_REMEDY}") from None
