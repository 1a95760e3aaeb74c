"""`fairmesh replay`: run a run folder again and compare."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from emulator.cli.capture import PcapOption, capture_file
from emulator.cli.common import (
    ForceOption,
    JsonOption,
    SetOption,
    print_json,
    print_table,
    progress_bar,
    say,
    warn,
)

if TYPE_CHECKING:
    from traces import RunFolder
    from traces.analysis.compare import Comparison

FolderArgument = Annotated[Path, typer.Argument(metavar="DIR", help="A run folder, from `run --out`.")]


def command(
    folder: FolderArgument,
    overrides: SetOption = None,
    seed: Annotated[
        int | None, typer.Option(min=0, max=2**63 - 1, help="Another seed than the recorded one.")
    ] = None,
    protocol: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Another protocol; or the recorded module:Class, to allow its import."
        ),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Keep the new run in this folder.")] = None,
    pcap: PcapOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Run a run folder again and compare; with --set, as a what-if."""
    from emulator.recording import replay

    open_folder(folder)
    with capture_file(pcap, force, out) as file, progress_bar() as progress:
        outcome = replay(
            folder, overrides or (), seed=seed, protocol=protocol, out=out, force=force, progress=progress,
            pcap=file,
        )  # fmt: skip
    for name in outcome.changed_code:
        warn(f"the protocol's code has changed since the run, which used {folder / name}")
    if not outcome.identical and not outcome.changed_files:
        for change in outcome.versions:
            warn(f"recorded with {change.key} {change.a or '(unknown)'}, and replayed with {change.b}")
    if as_json:
        print_json(outcome)
    elif outcome.changed_files:
        names = ", ".join(str(folder / name) for name in outcome.changed_files)
        say(f"The events and the results match, but this is not what the run wrote: {names}")
    else:
        print_comparison(outcome, ("recorded", "what-if" if outcome.what_if else "replayed"))
        if not outcome.identical and (release := [c for c in outcome.versions if c.key == "fairmesh"]):
            say(
                f"\nThis run was recorded by fairmesh {release[0].a or '(unknown)'}, and only that version "
                f"is sure to repeat it exactly; this is {release[0].b}. `trace` and `view` still read it."
            )
    raise typer.Exit(0 if outcome.identical or outcome.what_if else 1)


def open_folder(path: Path) -> "RunFolder":
    """Opens a run folder, and warns if its trace may lack events."""
    from traces import RunFolder

    run = RunFolder(path)
    for warning in run.warnings():
        warn(warning)
    return run


def print_comparison(comparison: "Comparison", names: tuple[str, str]) -> None:
    from traces.analysis.narrate import divergence_lines, figure_row

    for line in divergence_lines(comparison, names):
        say(line)
    if comparison.identical:
        fingerprint = next((figure.a for figure in comparison.headline if figure.key == "fingerprint"), None)
        if comparison.complete:
            say(f"The results are identical too: fingerprint {fingerprint}.")
        return
    if comparison.inputs:
        say()
        print_table(["input", *names], (figure_row(change)[:3] for change in comparison.inputs))
    if comparison.headline:
        say()
        print_table(["result", *names, "change"], map(figure_row, comparison.headline))
    if comparison.changed_results and not comparison.divergence:
        more = ", ..." if len(comparison.changed_results) > 10 else ""
        say(f"\nThe results differ in: {', '.join(comparison.changed_results[:10])}{more}")
