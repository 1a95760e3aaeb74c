"""`fairmesh reproduce`: the paper's figures and tables, with a verdict on each of its claims."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

from emulator.cli.common import ForceOption, JsonOption, print_json, progress_bar, say


def command(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the figures, their CSV files and index.html.")
    ],
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME]...", help="The experiments to run; all by default."),
    ] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Make the paper's figures and tables again, and judge its claims.

    The names are fig1, fig2, fig3, fig4, fig5, table1, table2 and independent-sets.
    """
    from emulator.reproduction.catalogue import INDEX, reproduce

    with progress_bar() as show:
        findings = reproduce(out, names or (), force=force, progress=show)
    if as_json:
        experiments = [
            {"name": f.name, "title": f.title, "claims": [claim._asdict() for claim in f.claims]}
            for f in findings
        ]
        print_json({"index": str(out / INDEX), "experiments": experiments})
        return
    for finding in findings:
        say(finding.title)
        for claim in finding.claims:
            say(
                textwrap.fill(
                    claim.says, 100, initial_indent=f"  {claim.verdict:16}", subsequent_indent=" " * 18
                )
            )
            say(textwrap.indent(textwrap.fill(f"Measured: {claim.measured}", 82), " " * 18))
        say()
    say(f"Wrote {out / INDEX}, and beside it a PNG, an SVG and a CSV file for each experiment.")
