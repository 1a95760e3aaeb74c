"""`fairmesh run`."""

from itertools import combinations
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from emulator.cli.capture import PcapOption, capture_file
from emulator.cli.common import (
    ForceOption,
    JsonOption,
    ScenarioArgument,
    SeedOption,
    SetOption,
    print_json,
    progress_bar,
    warn,
)


def command(
    source: ScenarioArgument = "default",
    seed: SeedOption = 1,
    overrides: SetOption = None,
    protocol: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="tuned, paper, link-state, wifi, or module:Class for your own."),
    ] = None,
    as_json: JsonOption = False,
    details: Annotated[
        bool,
        typer.Option("--details", help="Show every service and moment, and tables of overhead and traffic."),
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep a run folder, with its trace.")
    ] = None,
    history: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Write the rates, error and overhead of every round."),
    ] = None,
    price_history: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write the prices of every round.")
    ] = None,
    pcap: PcapOption = None,
    force: ForceOption = False,
    trace_level: Annotated[
        Literal["rounds", "frames", "full"] | None,
        typer.Option(help="How much to record; frames by default."),
    ] = None,
    trace_node: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Record only this node's events; repeatable.")
    ] = None,
    trace_kind: Annotated[
        list[str] | None, typer.Option(metavar="KIND", help="Record only this kind of event; repeatable.")
    ] = None,
    trace_from_ms: Annotated[
        float | None, typer.Option(metavar="MS", help="Record from this time on.")
    ] = None,
    trace_to_ms: Annotated[float | None, typer.Option(metavar="MS", help="Record up to this time.")] = None,
) -> None:
    """Emulate a scenario: negotiate rates, agree on slots, and send traffic through them."""
    from scenarios import InputError, load
    from scenarios.files.text import check_writable
    from traces import Filter

    settings = [*(overrides or ()), *([f"protocol.name={protocol}"] if protocol else ())]
    scenario = load(source, settings)
    # Only a name typed on the command line may import code.
    typed = any(setting.partition("=")[0].strip() == "protocol.name" for setting in settings)
    named = scenario.protocol.name if typed else None
    nodes, kinds = tuple(trace_node or ()), tuple(trace_kind or ())
    keep = Filter(nodes=nodes, kinds=kinds, from_ms=trace_from_ms, to_ms=trace_to_ms)
    if out is None and (trace_level or keep != Filter()):
        raise InputError("the --trace-… options say what to record; add --out DIR to say where")
    files = {"--history": history, "--price-history": price_history, "--pcap": pcap}
    for (one, path), (other, same) in combinations(files.items(), 2):
        if path and same and path.resolve() == same.resolve():
            raise InputError(f"{one} and {other} both name {path}; give each a file of its own")
    for wanted in filter(None, (history, price_history)):
        check_writable(wanted, force)
    kept: bool | Literal["prices"] = "prices" if price_history else history is not None

    import emulator
    from emulator.cli.summary import print_summary
    from emulator.logs import warnings_to

    with capture_file(pcap, force, out) as file, progress_bar() as progress, warnings_to(warn):
        progress("setting up", 0, None)
        options: dict[str, Any] = {"progress": progress, "protocol": named, "history": kept, "pcap": file}
        if out is None:
            result = emulator.run(scenario, seed, **options)
        else:
            level = trace_level or "frames"
            result = emulator.record(scenario, out, seed=seed, level=level, keep=keep, force=force, **options)
    for path, columns in ((history, result.history), (price_history, result.price_history)):
        if path and columns:
            _write_csv(path, columns, force)
    if as_json:
        print_json(result.without_history())
    else:
        print_summary(scenario, result, out, details)


def _write_csv(path: Path, columns: dict[str, list[Any]], force: bool) -> None:
    from scenarios.files.text import write_text
    from traces.tables.printing import csv_lines

    lines = csv_lines(list(columns), zip(*columns.values(), strict=True))
    write_text(path, "".join(f"{line}\n" for line in lines), force)
