"""`fairmesh view`: a run folder as one page."""

from pathlib import Path
from typing import Annotated

import typer

from emulator.cli.common import ForceOption, JsonOption, print_json, progress_bar, say, warn


def command(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `run --out` wrote.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write here, not to DIR/report.html.")
    ] = None,
    from_ms: Annotated[
        float | None, typer.Option(metavar="MS", help="Keep single events only from this time on.")
    ] = None,
    to_ms: Annotated[
        float | None, typer.Option(metavar="MS", help="Keep single events only up to this time.")
    ] = None,
    show: Annotated[bool, typer.Option("--open", help="Open the page in your browser.")] = False,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Write a page that shows a run: its map, rates, overhead, slots and messages. It works offline."""
    from traces import RunFolder
    from traces.report import write_report

    folder = RunFolder(directory)
    for warning in folder.warnings():
        warn(warning)
    with progress_bar() as progress:
        report = write_report(folder, out, from_ms=from_ms, to_ms=to_ms, force=force, progress=progress)
    if as_json:
        print_json(report._asdict() | {"path": str(report.path)})
    else:
        share = "all" if report.events_kept == report.events else f"{report.events_kept:,} of"
        say(f"Wrote {report.path} ({report.bytes / 1e6:.1f} MB, with {share} {report.events:,} events).")
    if show:
        _open_in_browser(report.path)


def _open_in_browser(path: Path) -> None:
    import webbrowser

    if not webbrowser.open(path.resolve().as_uri()):
        warn(f"no browser was found; open {path} yourself")
