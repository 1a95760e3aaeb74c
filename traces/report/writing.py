"""Write a run's page, in one step, and never over a file that is not an earlier page."""

import os
from pathlib import Path
from typing import NamedTuple

from traces.errors import TraceError
from traces.filters import Filter
from traces.report.assembly import SIGNATURE, assemble
from traces.report.digest import Progress, digest
from traces.storage import layout
from traces.storage.folder import RunFolder


class Report(NamedTuple):
    path: Path
    bytes: int
    #: The events in the trace, and those of them that the page lists one by one.
    events: int
    events_kept: int


def write_report(
    folder: RunFolder | str | Path,
    out: str | Path | None = None,
    *,
    from_ms: float | None = None,
    to_ms: float | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Report:
    """Write the page to `out`, or to `report.html` in the folder.

    `from_ms` and `to_ms` choose where single events are kept; the charts always cover the whole run.
    """
    folder = folder if isinstance(folder, RunFolder) else RunFolder(folder)
    span = Filter(from_ms=from_ms, to_ms=to_ms)
    folder.check(span)
    path = folder.path / layout.REPORT if out is None else Path(out)
    _check_target(path, folder.path, force)
    data = digest(folder, span, progress)
    page = assemble(folder.network.name, data)
    _replace(path, page)
    return Report(path, len(page), data["events"]["seen"], len(data["events"]["columns"]["id"]))


def _check_target(path: Path, folder: Path, force: bool) -> None:
    if not path.parent.is_dir():
        raise TraceError(f"cannot write {path}: there is no folder {path.parent}")
    if path.name in layout.FILES and path.name != layout.REPORT and path.parent.samefile(folder):
        raise TraceError(f"{path} is part of the run; choose another file with --out")
    if path.exists() and not path.is_file():
        raise TraceError(f"{path} is not a plain file; name the page's file with --out")
    if path.exists() and not force and not _is_a_report(path):
        raise TraceError(
            f"{path} is not a page that fairmesh wrote; choose another file with --out, "
            "or replace it with --force"
        )


def _is_a_report(path: Path) -> bool:
    with path.open("rb") as file:
        return SIGNATURE in file.read(1024)


def _replace(path: Path, page: bytes) -> None:
    draft = path.with_name(f".report-{os.getpid()}.part")
    try:
        try:
            draft.write_bytes(page)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise TraceError(f"cannot write {path} ({error.strerror}); choose another file with --out") from error
