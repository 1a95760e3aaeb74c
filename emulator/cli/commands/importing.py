"""`fairmesh import`: a real topology as a runnable scenario."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from emulator.cli.common import (
    ForceOption,
    JsonOption,
    SeedOption,
    SetOption,
    print_json,
    printable,
    say,
    warn,
)

if TYPE_CHECKING:
    from scenarios.importers.files import Imported


def command(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="meshviewer.json, NetJSON, olsrd, batadv-vis, LibreMesh, node-link JSON, GraphML, GML, CSV, "
            "a k7 trace or a movement file.",
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="SCENARIO.toml", help="Where to write it; else standard output.")
    ] = None,
    traffic: Annotated[
        str | None, typer.Option(metavar="internet", help="Give every node that is no gateway a download.")
    ] = None,
    gateway: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NODE[:MBPS]", help="A gateway and its uplink, in place of the file's; repeatable."
        ),
    ] = None,
    uplink_mbps: Annotated[float, typer.Option(help="The uplink of a gateway that states none.")] = 50.0,
    demand_mbps: Annotated[float, typer.Option(help="The demand of each home's download.")] = 5.0,
    links: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Links, for a table of nodes or a map's nodes.json.")
    ] = None,
    graph: Annotated[
        str | None, typer.Option(metavar="NAME", help="The graph to read from a NetJSON collection.")
    ] = None,
    services: Annotated[Path | None, typer.Option(metavar="CSV", help="A table of services.")] = None,
    service: Annotated[
        list[str] | None, typer.Option(metavar="FROM:TO:MBPS:QOS", help="A service; repeatable.")
    ] = None,
    draw: Annotated[int, typer.Option(help="Services to draw when none is given.")] = 4,
    max_hops: Annotated[int, typer.Option(help="The most hops between a drawn service's ends.")] = 6,
    seed: SeedOption = 1,
    link_types: Annotated[
        str, typer.Option(metavar="TYPES", help="Links to keep, such as wifi,other,vpn, or all.")
    ] = "",
    hubs: Annotated[
        str | None,
        typer.Option(metavar="radio|cable|drop", help="What to do with hubs that look like tunnel servers."),
    ] = None,
    hub: Annotated[
        list[str] | None,
        typer.Option(metavar="NODE", help="A tunnel server, in place of those that look so; repeatable."),
    ] = None,
    all_islands: Annotated[bool, typer.Option("--all-islands", help="Keep every island.")] = False,
    keep_offline: Annotated[
        bool, typer.Option("--keep-offline", help="Keep nodes that are offline.")
    ] = False,
    xy: Annotated[
        str | None, typer.Option(metavar="metres|lon-lat|lat-lon", help="What x and y are.")
    ] = None,
    keep_positions: Annotated[
        bool, typer.Option("--keep-positions", help="Trust positions, however unlikely.")
    ] = False,
    directed: Annotated[
        bool | None, typer.Option("--directed/--undirected", help="Whether a listed link runs one way only.")
    ] = None,
    metric: Annotated[
        str | None, typer.Option(metavar="etx|quality|mbps|dat|none", help="What a link's cost or weight is.")
    ] = None,
    best_mbps: Annotated[float, typer.Option(help="The rate of a link whose quality or ETX is 1.")] = 24.0,
    cable_mbps: Annotated[float, typer.Option(help="The rate of a cable that states none.")] = 100.0,
    encoding: Annotated[
        str | None, typer.Option(help="Of files that are not Unicode, such as cp1250.")
    ] = None,
    overrides: SetOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Turn a real topology into a runnable scenario, and say what was dropped, merged and assumed."""
    from scenarios import InputError, dumps, save
    from scenarios.importers.files import convert

    if as_json and out is None:
        raise InputError("--json describes the file that was written, so it needs --out")
    if out and out.exists() and any(p and p.exists() and out.samefile(p) for p in (file, links, services)):
        raise InputError(f"{out} is a file that is being imported; choose another name for --out")
    imported = convert(
        file,
        links=links,
        services=services,
        encoding=encoding,
        graph=graph,
        hubs=hubs and hubs.lower(),
        hub=hub or (),
        overrides=overrides or (),
        service=service or (),
        draw=draw,
        max_hops=max_hops,
        seed=seed,
        link_types=link_types.lower().replace(",", " ").split(),
        all_islands=all_islands,
        keep_positions=keep_positions,
        directed=directed,
        metric=metric and metric.lower(),
        best_mbps=best_mbps,
        cable_mbps=cable_mbps,
        keep_offline=keep_offline,
        xy=xy and xy.lower().replace("meters", "metres"),
        traffic=traffic and traffic.lower(),
        gateway=gateway or (),
        uplink_mbps=uplink_mbps,
        demand_mbps=demand_mbps,
    )
    comments = [f"Imported from {file.name} ({imported.survey.format}).", *imported.survey.notes]
    if out is None:
        typer.echo(dumps(imported.scenario, comments=comments).encode(), nl=False)
        for name in imported.scenario.files:
            warn(f"the scenario needs {name} beside it; with --out, that is seen to")
    else:
        save(imported.scenario, out, force, comments=comments)
    _report(imported, out, as_json)


def _report(imported: "Imported", out: Path | None, as_json: bool) -> None:
    from scenarios import Network
    from scenarios.files.wording import counted

    scenario, survey = imported
    for note in survey.notes:
        if note.startswith("dropped"):
            warn(note)
        else:
            print(printable(note), file=sys.stderr)
    links = Network.of(scenario).topology.links
    nodes, pairs, services = len(scenario.nodes), len(set(map(frozenset, links))), len(scenario.services)
    gateways = sum(node.uplink_mbps is not None for node in scenario.nodes)
    cables = len({frozenset((link.sender, link.receiver)) for link in scenario.links or () if link.wired})
    if as_json:
        counts = {"nodes": nodes, "pairs": pairs, "links": len(links), "services": services}
        counts |= {"gateways": gateways, "cables": cables}
        listed = {"listed_nodes": len(survey.sites), "listed_links": len(survey.reports)}
        notes = {verb: list(map(printable, texts)) for verb, texts in vars(survey.notes).items()}
        print_json({"out": printable(str(out)), "format": survey.format, **counts, **listed, **notes})
    elif out is not None:
        extras = [counted(*tally) + ", " for tally in ((cables, "cable"), (gateways, "gateway")) if tally[0]]
        say(
            f"Wrote {out}: {counted(nodes, 'node')}, {counted(pairs, 'linked pair')} "
            f"({counted(len(links), 'directed link')}), {''.join(extras)}{counted(services, 'service')}."
        )
