"""`fairmesh explain`: what limits each rate, and what would help."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from emulator.cli.common import (
    ForceOption,
    JsonOption,
    ScenarioArgument,
    SetOption,
    print_json,
    progress_bar,
    say,
    warn,
)

if TYPE_CHECKING:
    from emulator.explanation import Explanation

#: The length of each printed list, unless `--top` is given.
_SHOWN = 5


def command(
    source: ScenarioArgument,
    model: Annotated[
        Literal["lemma1", "cliques", "exact"], typer.Option(help="The scheduling constraints.")
    ] = "cliques",
    node: Annotated[
        str | None,
        typer.Option("--for", metavar="NODE", help="Say what limits this one node, and what would help it."),
    ] = None,
    top: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help="List this many services, bottlenecks and upgrades. Above 20, try that many upgrades.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Draw it on a map, in one offline page.")
    ] = None,
    thorough: Annotated[
        bool, typer.Option("--thorough", help="Solve a hard network in full, however long that takes.")
    ] = False,
    force: ForceOption = False,
    overrides: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Say what limits each rate, and which upgrades would help most."""
    from emulator.explanation import explain, page
    from scenarios import InputError, load
    from scenarios.files.text import write_text

    scenario = load(source, overrides or ())
    if out and (out.is_dir() or (out.exists() and Path(source).exists() and out.samefile(source))):
        raise InputError(f"{out} is a folder, or the scenario itself; give the name of a page, like map.html")
    if out and out.exists() and not force:
        raise InputError(f"{out} exists already; choose another name, or replace it with --force")
    with progress_bar(or_lines=True) as show:
        explanation = explain(scenario, model=model, top=top, progress=show, node=node, thorough=thorough)
    given = [*(["--model", model] * (model != "cliques")), *(["--thorough"] * thorough)]
    given += [word for override in overrides or () for word in ("--set", override)]
    again = shlex.join(["fairmesh", "explain", source, *given])
    for warning in explanation.warnings:
        warn(warning)
    if out:
        write_text(out, page(scenario, explanation, again), force)
    if as_json:
        print_json(explanation)
        return
    _print_services(explanation, top or _SHOWN)
    _print_bottlenecks(explanation, top or _SHOWN)
    _print_upgrades(explanation, top, again)
    if out:
        say(f"Wrote {out}")


def _print_services(explanation: "Explanation", most: int) -> None:
    from emulator.explanation import wording

    services = list(explanation.services.items())
    say(f"{explanation.name}: {wording.overview(explanation)}")
    if tie := wording.slowest_tie(explanation):
        say(tie)
    say(f"\nThe {most} worst off, of {len(services):,} services" if services[most:] else "\nServices")
    for name, service in services[:most]:
        say(f"  {name}: {wording.mbps(service.rate_mbps)} Mb/s, {wording.wants(explanation, name)}")
        for label, lines in (
            ("route", wording.routes(explanation, service)),
            ("held by", wording.blame(service)),
            ("", wording.rests_on(service.rests_on)),
        ):
            for index, line in enumerate(lines):
                say(f"    {'' if index else label:<9}{line}")


def _print_bottlenecks(explanation: "Explanation", most: int) -> None:
    from emulator.explanation import wording

    rows = explanation.bottlenecks
    say(f"\n{wording.bottleneck_order(explanation)}" + f" ({most} of {len(rows):,})" * (len(rows) > most))
    for number, row in enumerate(rows[:most], 1):
        say(f"  {number:>2}. {row} (price {row.price:.3g})")
        for line in wording.rests_on(row.rests_on):
            say(f"{'':6}{line}")


def _print_upgrades(explanation: "Explanation", top: int | None, again: str) -> None:
    """Without `top`, the best of each kind is shown too: kinds differ much in what they cost."""
    from emulator.explanation import wording

    upgrades = explanation.upgrades
    best_of_kind = {upgrade.kind: upgrade for upgrade in reversed(upgrades)}
    say(f"\n{wording.ranking(explanation)}" if upgrades else "\nNo upgrade was found that helps")
    for place, upgrade in enumerate(upgrades):
        if top or place < 3 or upgrade is best_of_kind[upgrade.kind]:
            say(f"  {wording.gain(upgrade):>7}  {wording.title(upgrade)}")
            lines = [wording.effect(explanation, upgrade), *wording.rests_on(upgrade.rests_on)]
            for line in (*lines, wording.command(explanation, again, upgrade)):
                say(f"{'':11}{line}")
    say(f"\n{wording.search(explanation)}")
