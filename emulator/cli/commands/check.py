"""`fairmesh check`: validate and describe a scenario, and find the clashes in a schedule."""

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from emulator.cli.common import JsonOption, SetOption, print_json, progress_bar, say

if TYPE_CHECKING:
    from protocols.slots import Entry
    from scenarios import Network, Scenario

#: The JSON document, from which the readable report is written too.
Facts = dict[str, Any]

_POLICIES = {
    "scale": "scale them to 95% of that",
    "error": "refuse the scenario",
    "ignore": "ignore them",
    "priority": "favour the services that are below theirs",
}


def command(
    source: Annotated[
        str | None,
        typer.Argument(metavar="SCENARIO", help="A scenario file, or the name of a bundled scenario."),
    ] = None,
    independent_sets: Annotated[
        bool, typer.Option("--independent-sets", help="Count the conflict graph's maximal independent sets.")
    ] = False,
    schedule_file: Annotated[
        Path | None,
        typer.Option(
            "--schedule",
            metavar="FILE.csv",
            help="Name every clash in this schedule, and exit with 1 if there is one. "
            "Without a scenario, only radios are checked.",
        ),
    ] = None,
    overrides: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Validate a scenario and describe its network, or check a schedule.

    Under medium.reception = "sinr" it also lists the transmissions that would fail.
    """
    from protocols.slots import read_schedule
    from scenarios import InputError, Network, load

    if source is None and (schedule_file is None or independent_sets or overrides):
        raise InputError("give a SCENARIO (try 'default'); only --schedule FILE.csv works without one")
    scenario = None if source is None else load(source, overrides or ())
    network = Network.of(scenario) if scenario else None
    entries = read_schedule(schedule_file) if schedule_file else None
    verdict = {} if entries is None else _schedule_facts(entries, network)
    facts = _network_facts(scenario, network, independent_sets) if scenario and network else {}
    sendable = all(clash.kind != "unusable" for clash in verdict.get("clashes", ()))
    if scenario and network and scenario.medium.reception == "sinr" and sendable:
        from emulator.cli.signal_levels import print_signals, signal_facts

        facts["sinr"] = signal_facts(scenario, network, entries)
    if as_json:
        print_json(facts | verdict)
    else:
        if scenario and network:
            _print_network(facts, scenario, network)
        if verdict:
            _print_clashes(verdict, f"\n{schedule_file}" if facts else str(schedule_file))
        if scenario and "sinr" in facts:
            print_signals(facts["sinr"], scenario)
    if verdict.get("clashes") or (verdict and facts.get("sinr", {}).get("failures")):
        raise typer.Exit(1)


def _network_facts(scenario: "Scenario", network: "Network", independent_sets: bool) -> Facts:
    from protocols.central import count_independent_sets, max_floor_scale
    from scenarios.graph.conflicts import count_tuples

    topology = network.topology
    facts: Facts = {
        "name": scenario.name,
        "nodes": len(topology.ids),
        "links": len(topology.links),
        "cables": len(topology.wired),
        "gateways": {topology.ids[node]: mbps for node, mbps in network.uplinks.items()},
        "channels": topology.channels,
        "arcs": len(topology.arcs),
        "tuples": count_tuples(topology),
        "services": len(network.services),
        "events": len(scenario.events),
        "islands": _island_sizes(network),
        "model": scenario.protocol.model,
        "max_floor_scale": None,
        "floors_fit": None,
    }
    if independent_sets:
        with progress_bar() as show:
            facts["independent_sets"] = count_independent_sets(network, progress=show)
    if scenario.run.optimum:
        with progress_bar() as show:
            most = max_floor_scale(network, scenario.protocol.model, progress=show)
        facts |= {"max_floor_scale": most if math.isfinite(most) else None, "floors_fit": most >= 1}
    return facts


def _island_sizes(network: "Network") -> list[int]:
    """The sizes of the groups of nodes that usable links join, largest first."""
    from scipy.sparse import coo_array, csgraph

    topology = network.topology
    ends = (topology.arc_senders, topology.arc_receivers)
    graph = coo_array((network.arc_mbps > 0, ends), shape=(len(topology.ids),) * 2)
    island = csgraph.connected_components(graph, directed=False)[1]
    return sorted(Counter(island.tolist()).values(), reverse=True)


def _schedule_facts(entries: Sequence["Entry"], network: "Network | None") -> Facts:
    from protocols.slots import clashes

    found = clashes(entries, network)
    return {
        "transmissions": len(entries),
        "checked": ["radio", "interference", "unusable"] if network else ["radio"],
        "clash_slots": sorted({clash.slot for clash in found}),
        "clashes": found,
    }


def _print_network(facts: Facts, scenario: "Scenario", network: "Network") -> None:
    topology = network.topology
    one_way = sum((receiver, sender) not in topology.link_number for sender, receiver in topology.links)
    demand = math.fsum(service.demand_mbps for service in network.services)
    lines = {
        "nodes": f"{facts['nodes']:,}, radios on each: {_span(topology.radios)}",
        "links": f"{facts['links']:,} directed" + (f", {one_way:,} with none back" if one_way else ""),
        "cables": facts["cables"] and f"{facts['cables']:,} of those links",
        "gateways": _gateways_text(facts["gateways"]),
        "channels": str(facts["channels"]),
        "arcs": f"{facts['arcs']:,}, at {_span(network.arc_mbps.tolist() or [0])} Mb/s",
        "tuples": f"{facts['tuples']:,}",
        "islands": _islands_text(facts["islands"]),
        "services": f"{facts['services']:,}, asking for {demand:.5g} Mb/s{_internet_text(network)}",
        "floors": _floors_text(facts, scenario),
    }
    if facts["events"]:
        lines["timed events"] = f"{facts['events']:,}; the figures here leave them out"
    if scenario.dynamics.active:
        lines["changes"] = f"{_changes_text(scenario)}; the figures here leave them out"
    if "independent_sets" in facts:
        lines["independent sets"] = f"{facts['independent_sets']:,} maximal"
    say(f"{facts['name']}: a valid scenario")
    for label, text in lines.items():
        if text:
            say(f"  {label:<{max(map(len, lines))}}  {text}")


def _changes_text(scenario: "Scenario") -> str:
    from scenarios.dynamics.recordings import Recordings
    from scenarios.files.wording import counted

    dynamics, files = scenario.dynamics, Recordings(scenario)
    mobile = len(dynamics.mobile) if isinstance(dynamics.mobile, tuple) else dynamics.mobile or 0
    parts = [
        files.trace and f"a link trace of {counted(len(files.trace.rows), 'row')}",
        dynamics.rate_change_ms and f"new link rates every {dynamics.rate_change_ms:,g} ms",
        (dynamics.on_ms or dynamics.off_ms) and "services on and off",
        counted(mobile + len(files.walkers), "moving node"),
    ]
    return f"{', '.join(part for part in parts if part)}, for {(files.duration_ms or 0) / 1000:,g} s"


def _span(values: Sequence[float]) -> str:
    return f"{min(values):g}" if min(values) == max(values) else f"{min(values):g} to {max(values):g}"


def _gateways_text(uplinks: dict[str, float]) -> str:
    named = [f"{name} ({mbps:g} Mb/s)" for name, mbps in uplinks.items()]
    return f"{len(named):,}: {', '.join(named[:8])}{', ...' * (len(named) > 8)}" if named else ""


def _internet_text(network: "Network") -> str:
    from scenarios.files.wording import counted
    from scenarios.graph.network import DOWNLOADS, UPLOADS

    counts = Counter(service.commodity for service in network.services)
    parts = [
        counted(counts[c], noun) for c, noun in ((DOWNLOADS, "download"), (UPLOADS, "upload")) if counts[c]
    ]
    return f"; {' and '.join(parts)}" if parts else ""


def _islands_text(sizes: list[int]) -> str:
    if len(sizes) == 1:
        return "1, all nodes are joined"
    largest = ", ".join(map(str, sizes[:8])) + (", ..." if len(sizes) > 8 else "")
    return f"{len(sizes):,} with no link between them; nodes on each: {largest}"


def _floors_text(facts: Facts, scenario: "Scenario") -> str:
    most, model = facts["max_floor_scale"], facts["model"]
    if facts["floors_fit"] is None:
        return "not checked, as run.optimum is false"
    if most is None:
        return "none; every qos is 0"
    if facts["floors_fit"]:
        return f"fit under {model}, and would up to {most:.6g} times their size"
    return (
        f"do not fit under {model}: at most {most:.6g} times their size would; "
        f"run and solve will {_POLICIES[scenario.protocol.floors]}"
    )


def _print_clashes(verdict: Facts, title: str) -> None:
    count, slots = len(verdict["clashes"]), verdict["clash_slots"]
    found = f"{count:,} clash{'es' * (count > 1)}" if count else "no clash"
    where = f", in slot{'s' * (len(slots) > 1)} {', '.join(map(str, slots))}" if 0 < len(slots) <= 20 else ""
    say(f"{title}: {found} among {verdict['transmissions']:,} transmissions{where}")
    for clash in verdict["clashes"]:
        say(f"  {clash.text}")
    if verdict["checked"] == ["radio"]:
        say("Only radios were checked. Give the scenario to check links and interference too.")
