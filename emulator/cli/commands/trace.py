"""`fairmesh trace`: filter, explain, rank, compare, query and export a run folder's events."""

import os
import sys
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

from emulator.cli.commands.replay import FolderArgument, open_folder, print_comparison
from emulator.cli.common import ForceOption, JsonOption, print_json, print_table, say, warn

if TYPE_CHECKING:
    from traces import Filter, RunFolder

Nodes = Annotated[list[str] | None, typer.Option("--node", metavar="ID", help="At this node; repeatable.")]
Links = Annotated[list[str] | None, typer.Option("--link", metavar="FROM:TO", help="On this directed link.")]
Services = Annotated[list[str] | None, typer.Option("--service", metavar="ID", help="Of this service.")]
Kinds = Annotated[list[str] | None, typer.Option("--kind", metavar="KIND", help="Such as send,receive,loss.")]
Rounds = Annotated[str | None, typer.Option("--round", metavar="N|FIRST:LAST", help="In these rounds.")]
FromMs = Annotated[float | None, typer.Option(metavar="MS", help="From this virtual time on.")]
ToMs = Annotated[float | None, typer.Option(metavar="MS", help="Up to this virtual time.")]

_DEFAULT_CAUSES = 20


class _FolderFirst(TyperGroup):
    """Reads `trace DIR COMMAND` as `trace COMMAND DIR`, and `trace DIR` as `trace show DIR`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if args and args[0] not in (*self.commands, "--help"):
            if len(args) > 1 and args[1] in self.commands:
                args = [args[1], args[0], *args[2:]]
            elif args[0].startswith("-") or len(args) == 1 or args[1].startswith("-"):
                args = ["show", *args]
            elif os.path.isdir(args[0]):  # What follows is a misspelt command.
                args = args[1:]
        return super().parse_args(ctx, args)


app = typer.Typer(
    cls=_FolderFirst,
    help="Filter, explain, compare, query or export a run's events. DIR may also precede the command.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@app.command()
def show(
    folder: FolderArgument,
    node: Nodes = None,
    link: Links = None,
    service: Services = None,
    kind: Kinds = None,
    rounds: Rounds = None,
    from_ms: FromMs = None,
    to_ms: ToMs = None,
    limit: Annotated[int | None, typer.Option(min=0, help="Stop after this many events.")] = None,
    as_json: JsonOption = False,
    as_lines: Annotated[bool, typer.Option("--jsonl", help="Print one JSON object a line.")] = False,
) -> None:
    """List the events that pass every filter."""
    from traces.analysis.asking import parse_filter
    from traces.analysis.describe import describe
    from traces.tables.printing import write_json, write_json_lines

    _one_of(json=as_json, jsonl=as_lines)
    run = open_folder(folder)
    keep = parse_filter(run, node, link, service, kind, rounds, from_ms, to_ms)
    events = islice(_noting_absence(run, keep), limit and min(limit, sys.maxsize))
    if as_json or as_lines:
        (write_json if as_json else write_json_lines)(sys.stdout.buffer, events)
    else:
        for event in events:
            say(describe(event))


@app.command()
def why(
    folder: FolderArgument,
    event: Annotated[str | None, typer.Argument(metavar="[EVENT]", help="An event's id.")] = None,
    number: Annotated[int | None, typer.Option("--round", min=0, help="What held this round up.")] = None,
    limit: Annotated[
        int | None, typer.Option(min=0, help=f"Causes to follow; {_DEFAULT_CAUSES} for an event.")
    ] = None,
    whole: Annotated[bool, typer.Option("--all", help="Follow them back to the start of the run.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Follow an event's causes, or a round's critical path."""
    from traces.analysis.causes import explain_event, explain_round
    from traces.analysis.narrate import explanation_lines

    digits = (event or "").removeprefix("#")
    if (event is None) == (number is None) or not (
        event is None or (digits.isdecimal() and len(digits) < 19)
    ):
        raise typer.BadParameter("give either an event's id, as `trace show` prints it, or --round N")
    run = open_folder(folder)
    if number is not None:
        explanation = explain_round(run, number, limit, whole=whole)
    else:
        explanation = explain_event(
            run, int(digits), _DEFAULT_CAUSES if limit is None and not whole else limit
        )
    if as_json:
        print_json(explanation)
    else:
        for line in explanation_lines(explanation, run.manifest):
            say(line)


@app.command()
def blame(
    folder: FolderArgument,
    rounds: Rounds = None,
    from_ms: FromMs = None,
    to_ms: ToMs = None,
    top: Annotated[int, typer.Option(min=1, help="How many of each to print; --json has all.")] = 10,
    as_json: JsonOption = False,
) -> None:
    """Rank links and nodes by the time that rounds waited for them."""
    from traces.analysis.asking import parse_filter
    from traces.analysis.blame import blame as rank
    from traces.analysis.narrate import blame_lines, blame_table

    run = open_folder(folder)
    found = rank(run, parse_filter(run, rounds=rounds, from_ms=from_ms, to_ms=to_ms))
    if as_json:
        return print_json(found)
    for title, ranked in (("link", found.links), ("node", found.nodes)):
        if ranked:
            print_table(*blame_table(title, ranked[:top], found.total_ms))
            say(f"and {len(ranked) - top:,} more\n" if len(ranked) > top else "")
    for line in blame_lines(found):
        say(line)


@app.command()
def diff(
    a: Annotated[Path, typer.Argument(metavar="A", help="A run folder.")],
    b: Annotated[Path, typer.Argument(metavar="B", help="Another.")],
    as_json: JsonOption = False,
) -> None:
    """Find where two runs part. Exit status 1 if they differ."""
    from traces.analysis.compare import compare

    one, other = open_folder(a), open_folder(b)
    if one.manifest.level != other.manifest.level:
        warn("the runs were recorded at different levels; only events of the lower one are compared")
    comparison = compare(one, other)
    if as_json:
        print_json(comparison)
    else:
        print_comparison(comparison, (str(a), str(b)))
    raise typer.Exit(0 if comparison.identical else 1)


@app.command()
def sql(
    folder: FolderArgument,
    text: Annotated[str, typer.Argument(metavar="QUERY", help='DuckDB SQL, such as "DESCRIBE events".')],
    as_json: JsonOption = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
) -> None:
    """Query the table `events` with SQL."""
    from traces.tables import printing
    from traces.tables.sql import query

    _one_of(json=as_json, csv=as_csv)
    with query(open_folder(folder), text) as (columns, rows):
        if as_json:
            printing.write_json(sys.stdout.buffer, printing.records(columns, rows))
        elif as_csv:
            for line in printing.csv_lines(columns, rows):
                if sys.stdout.isatty():
                    say(line)
                else:
                    sys.stdout.buffer.write(f"{line}\n".encode())
        else:
            for line in printing.table_lines(columns, rows):
                say(line)


@app.command()
def export(
    folder: FolderArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default, DIR's name with the format's ending.")
    ] = None,
    form: Annotated[
        str | None,
        typer.Option("--format", metavar="parquet|csv|chrome", help="By default, from FILE's ending."),
    ] = None,
    node: Nodes = None,
    link: Links = None,
    service: Services = None,
    kind: Kinds = None,
    rounds: Rounds = None,
    from_ms: FromMs = None,
    to_ms: ToMs = None,
    force: ForceOption = False,
) -> None:
    """Write Parquet, CSV, or Chrome trace JSON for Perfetto."""
    from traces.analysis.asking import parse_filter
    from traces.tables import export as exporting

    run = open_folder(folder)
    form = exporting.format_of(out, form)
    out = out or Path(folder.resolve().name + exporting.SUFFIXES[form])
    keep = parse_filter(run, node, link, service, kind, rounds, from_ms, to_ms)
    exporting.export(run, out, form, keep, force=force)
    say(str(out))


def _noting_absence(run: "RunFolder", keep: "Filter") -> Iterator[Any]:
    from traces.filters import LEVELS

    level = run.manifest.level
    if absent := [kind for kind in keep.kinds if kind not in LEVELS[level]]:
        warn(f"{run.path} was recorded at level {level}, which has no {' or '.join(absent)} events")
    event = None
    for event in run.events(keep):
        yield event
    if event is None and not absent:
        warn("no event passes the filters")


def _one_of(**flags: bool) -> None:
    if sum(flags.values()) > 1:
        raise typer.BadParameter(f"give only one of {' and '.join(f'--{flag}' for flag in flags)}")
