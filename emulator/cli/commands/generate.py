"""`fairmesh generate`: a random network by the paper's recipe."""

from pathlib import Path
from typing import Annotated

import typer

from emulator.cli.common import ForceOption, JsonOption, SeedOption, SetOption, print_json, say


def command(
    out: Annotated[
        Path | None, typer.Option(metavar="SCENARIO.toml", help="Where to write it; else standard output.")
    ] = None,
    nodes: Annotated[int, typer.Option(help="The square grows with this, so the density stays.")] = 20,
    seed: SeedOption = 1,
    services: Annotated[int, typer.Option(help="How many services to draw.")] = 4,
    channels: Annotated[int, typer.Option(help="Each link gets a rate on each channel.")] = 2,
    radios: Annotated[int, typer.Option(help="Radios at each node.")] = 2,
    max_hops: Annotated[int | None, typer.Option(help="Keep each service's ends this close.")] = None,
    overrides: SetOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Draw a connected random network by the paper's recipe, at its density."""
    import scenarios
    from scenarios.files.wording import counted

    if as_json and out is None:
        raise scenarios.InputError("--json describes the file that was written, so it needs --out")
    scenario = scenarios.generate(
        nodes, seed, services=services, channels=channels, radios=radios, max_hops=max_hops
    )
    if overrides:
        scenario = scenarios.override(scenario, overrides)
    options = f"--nodes {nodes} --seed {seed} --services {services} --channels {channels} --radios {radios}"
    comments = [f"fairmesh generate {options}" + (f" --max-hops {max_hops}" if max_hops else "")]
    if out is None:
        typer.echo(scenarios.dumps(scenario, comments=comments).encode(), nl=False)
        return
    scenarios.save(scenario, out, force, comments=comments)
    links = len(scenario.links or ())
    if as_json:
        print_json({"out": str(out), "nodes": nodes, "links": links, "services": services, "seed": seed})
    else:
        say(f"Wrote {out}: {nodes:,} nodes, {links:,} directed links, {counted(services, 'service')}.")
