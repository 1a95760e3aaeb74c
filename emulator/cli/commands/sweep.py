"""`fairmesh sweep`."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from emulator.cli.common import JsonOption, SetOption, print_json, print_table, progress_bar, say, warn

if TYPE_CHECKING:
    from emulator.sweeps import Sweep

_INTERRUPTED = 130
_MOST_WARNINGS = 3


def command(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO...",
            help="Scenario files, bundled names, or 'generated' for a random network for each seed; "
            "or one sweep folder, to look at it.",
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The sweep folder; with --again, the run folder.")
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TABLE.KEY=V1,V2",
            help="A setting, or generate.OPTION, and its values or a range FIRST:LAST:STEP; repeatable.",
        ),
    ] = None,
    against: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE", help="Give each point's ratio to this one, paired by network and seed."
        ),
    ] = None,
    seeds: Annotated[int | None, typer.Option(metavar="N", help="Run seeds 1 to N; 5 by default.")] = None,
    overrides: SetOption = None,
    protocol: Annotated[
        str | None, typer.Option(metavar="NAME", help="A built-in protocol, or module:Class for your own.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes; one for each core by default.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    wait: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long to wait for the scheduler, or for any worker.")
    ] = 20,
    plots: Annotated[bool, typer.Option(help="Draw DIR/plots.")] = True,
    again: Annotated[
        str | None,
        typer.Option(metavar="RUN", help="Run this row of a sweep folder alone; --out keeps its trace."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="With --again: replace the run in --out.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Run many settings, scenarios and seeds; write results.csv, a summary with 95% intervals, and plots."""
    from scenarios import InputError

    asks_for_runs = vary or overrides or (seeds, workers, scheduler) != (None, None, None)
    if again is not None:
        if asks_for_runs or against or len(sources) > 1:
            raise InputError("--again takes one sweep folder, and only --out, --protocol, --force and --json")
        return _again(sources[0], again, out, protocol, force, as_json)
    if force:
        raise InputError("--force goes with --again; a sweep adds to its own folder, and overwrites no other")
    if (
        len(sources) == 1
        and (Path(sources[0]) / "sweep.json").exists()
        and not (asks_for_runs or protocol or out)
    ):
        from emulator.sweeps import read_sweep

        return _show(read_sweep(sources[0], against=against or ()), as_json)
    if out is None:
        raise InputError("add --out DIR, the folder for the results; to resume, repeat the first command")

    from emulator.logs import warnings_to
    from emulator.sweeps import sweep

    try:
        with progress_bar() as progress, warnings_to(warn):
            result = sweep(
                sources,
                out,
                vary=vary or (),
                against=against or (),
                seeds=5 if seeds is None else seeds,
                overrides=overrides or (),
                protocol=protocol,
                workers=workers,
                scheduler=scheduler,
                wait_s=wait,
                plots=plots,
                progress=progress,
            )
    except KeyboardInterrupt:
        print("stopped; finished runs are kept, and the same command does the rest", file=sys.stderr)
        raise typer.Exit(_INTERRUPTED) from None
    _show(result, as_json)


def _show(sweep: "Sweep", as_json: bool) -> None:
    _pass_on_warnings(sweep)
    if as_json:
        print_json(sweep)
    else:
        _print_summary(sweep)
        _print_failures(sweep)
        _print_files(sweep)
    if sweep.failed:
        warn(f"{sweep.failed:,} of {sweep.runs:,} runs failed")
        raise typer.Exit(1)


def _pass_on_warnings(sweep: "Sweep") -> None:
    warned = [row for row in sweep.rows if row["warnings"]]
    texts = {row["warnings"]: row for row in warned}
    for text, row in list(texts.items())[:_MOST_WARNINGS]:
        warn(f"{row['scenario']}, run {row['run']}: {text}")
    if len(warned) > min(len(texts), _MOST_WARNINGS):
        warn(f"{len(warned):,} runs have warnings; see the column 'warnings' of results.csv")


def _print_summary(sweep: "Sweep") -> None:
    from emulator.sweeps.results.text import summary_tables

    for number, table in enumerate(summary_tables(sweep.summary, sweep.against)):
        if number:
            say()
        print_table(table.header, table.rows, table.text_columns)
        say("\n" + "\n".join(table.notes))


def _print_failures(sweep: "Sweep") -> None:
    from emulator.sweeps.axes import value_text
    from scenarios.files.wording import listed

    if sweep.failures:
        say("\nFailed:")
    for failure in sweep.failures:
        settings = "".join(f" {key}={value_text(value)}" for key, value in failure.settings.items())
        seeds = f"seed{'s' * (len(failure.seeds) > 1)} {listed(failure.seeds)}"
        say(f"  {failure.scenario}{settings}, {seeds}: {failure.reason}")


def _print_files(sweep: "Sweep") -> None:
    from protocols.catalogue import BUILT_IN
    from scenarios.files.wording import counted

    counts = {
        "run now": sweep.ran,
        "found finished": sweep.reused,
        "failed": sweep.failed,
        "pending": sweep.pending,
    }
    say(f"\n{counted(sweep.runs, 'run')}: {', '.join(f'{n:,} {what}' for what, n in counts.items() if n)}.")
    say(f"In {sweep.folder}: results.csv, summary.csv" + (", plots/" if sweep.plots else ""))
    runnable = [row for row in sweep.rows if row["scenario_file"]]
    if row := min(runnable, key=lambda row: (not row["failure"], bool(row["settled"])), default=None):
        own = [] if row["protocol"] in BUILT_IN else ["--protocol", row["protocol"]]
        words = ["fairmesh", "sweep", sweep.folder, "--again", row["run"], *own, "--out", row["run"]]
        say(f"One row again, with a trace: {shlex.join(words)}")


def _again(folder: str, run: str, out: Path | None, protocol: str | None, force: bool, as_json: bool) -> None:
    from emulator.logs import warnings_to
    from emulator.sweeps import rerun

    with progress_bar() as progress, warnings_to(warn):
        again = rerun(folder, run, out, protocol=protocol, force=force, progress=progress)
    if again.identical is False and again.software:
        warn(f"the software is not the sweep's: {again.software}")
    if as_json:
        print_json(again)
    else:
        result = again.result
        ending = f"settled at round {result.settled_round}" if result.settled else "did not settle"
        say(f"{again.run}: {result.scenario}, protocol {result.protocol}, seed {result.seed}, {ending}.")
        verdicts = {True: "as in the sweep", False: f"but the sweep has {again.recorded_fingerprint}"}
        verdict = "and the sweep has none" if again.identical is None else verdicts[again.identical]
        say(f"Fingerprint {result.fingerprint}, {verdict}.")
        if out:
            say(f"Its trace: {shlex.join(['fairmesh', 'trace', str(out)])}")
    raise typer.Exit(1 if again.identical is False else 0)
