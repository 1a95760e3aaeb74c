"""What the commands share: options, output, progress and logs."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated

import typer

from emulator.cli.encoding import as_printed

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or the name of a bundled scenario.")
]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="TABLE.KEY=VALUE", help="Override a setting; repeatable.")
]
SeedOption = Annotated[int, typer.Option(min=0, max=2**63 - 1, help="Picks every random draw.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
ForceOption = Annotated[bool, typer.Option("--force", help="Replace what is already there.")]

_PROGRESS_LINE_S = 4.0


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"fairmesh {version('fairmesh')}")
        raise typer.Exit


def global_options(
    version: Annotated[
        bool, typer.Option("--version", is_eager=True, callback=_print_version, help="Show the version.")
    ] = False,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Log each stage on standard error.")
    ] = False,
) -> None:
    from emulator.logs import set_verbose

    set_verbose(verbose)


def is_bad_input(error: Exception) -> bool:
    from scenarios import InputError
    from traces import TraceError

    return isinstance(error, InputError | TraceError | OSError)


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that it cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def say(text: str = "") -> None:
    """A line of the result, on standard output."""
    print(printable(text))


def warn(text: str) -> None:
    print(f"warning: {printable(text)}", file=sys.stderr)


def print_json(document: object) -> None:
    import msgspec

    from traces.tables.printing import ascii_json

    sys.stdout.flush()
    sys.stdout.buffer.write(ascii_json(msgspec.json.format(msgspec.json.encode(document))) + b"\n")


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """A table whose first `text_columns` are set left and the rest right. No cell is read as markup."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def cell(text: str) -> Text:
        return Text(as_printed(printable(text)).replace("\n", "\\n"))

    table = Table(box=None, pad_edge=False)
    for index, title in enumerate(header):
        table.add_column(cell(title), justify="left" if index < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(cell, row))
    Console(width=None if sys.stdout.isatty() else 10_000).print(table)


@contextmanager
def progress_bar(*, or_lines: bool = False) -> Iterator[Callable[[str, float, float | None], None]]:
    """Yields `show(text, done, total)`, which draws on standard error if that is a terminal.

    Otherwise it shows nothing or, with `or_lines`, prints a line every few seconds.
    """
    if not sys.stderr.isatty():
        shown = time.monotonic()

        def line(text: str, done: float, total: float | None) -> None:
            nonlocal shown
            if or_lines and time.monotonic() - shown > _PROGRESS_LINE_S:
                shown = time.monotonic()
                print(f"working: {printable(text)}", file=sys.stderr)

        yield line
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        yield lambda text, done, total: bar.update(task, description=text, completed=done, total=total)
