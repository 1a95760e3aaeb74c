"""The option `--pcap` of `run` and `replay`."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, BinaryIO

import typer

PcapOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE.pcapng", help="Write a capture of every control frame, for Wireshark."),
]


@contextmanager
def capture_file(path: Path | None, force: bool, folder: Path | None) -> Iterator[BinaryIO | None]:
    """The file to stream into. It gets its name only when the run has ended, so a failed run loses nothing.

    `path` may lie in the run folder `folder`, which has yet to be made. A pipe is written directly.
    """
    if path is None:
        yield None
        return
    from scenarios import InputError
    from scenarios.files.text import check_writable

    check_writable(path, force or path.is_fifo())
    final, direct = path.resolve(), path.exists() and not path.is_file()
    if folder and folder.resolve().is_relative_to(final):
        raise InputError(f"--pcap names {path}, where --out needs a folder; give the capture another name")
    beside = next(
        p for p in final.parents if p.exists() and not (folder and p.is_relative_to(folder.resolve()))
    )
    draft = path if direct else beside / f".fairmesh-{os.getpid()}.partial"
    with _reported(path):
        file = open(draft, "wb")  # noqa: SIM115
    try:
        yield file
        with _reported(path):
            file.close()
            if not direct:
                final.parent.mkdir(parents=True, exist_ok=True)
                shutil.move(draft, final)
    finally:
        with suppress(OSError):
            file.close()
        if not direct:
            draft.unlink(missing_ok=True)


@contextmanager
def _reported(path: Path) -> Iterator[None]:
    from scenarios import InputError

    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
