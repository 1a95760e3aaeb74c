"""`fairmesh solve`: the central optimum, and a schedule for it."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from emulator.cli.common import (
    ForceOption,
    JsonOption,
    ScenarioArgument,
    SetOption,
    print_json,
    print_table,
    progress_bar,
    say,
    warn,
)

if TYPE_CHECKING:
    from protocols.central import Solution
    from protocols.slots import Schedule
    from scenarios import Network

_MODELS = {"lemma1": "Lemma 1", "cliques": "clique constraints", "exact": "exact scheduling"}
CAUTIOUS = (
    "Lemma 1 is a cautious bound: these rates can always be scheduled, but the network may carry much more. "
    "Plan with --model cliques or --model exact."
)
_PRICES_SHOWN = 5
_OBJECTIVES = {
    "fair": "the fair optimum",
    "lambda": "the largest common share",
    "throughput": "the most throughput",
}


def command(
    source: ScenarioArgument,
    model: Annotated[
        Literal["lemma1", "cliques", "exact"] | None,
        typer.Option(help="The scheduling constraints.  [default: the setting protocol.model]"),
    ] = None,
    objective: Annotated[
        Literal["fair", "lambda", "throughput"],
        typer.Option(help="Program (3), or a baseline without floors."),
    ] = "fair",
    fairness: Annotated[
        float,
        typer.Option(
            metavar="A", help="The a of the utility w*x^(1-a)/(1-a): 0 throughput, 1 log, 100 near max-min."
        ),
    ] = 1.0,
    schedule_file: Annotated[
        Path | None, typer.Option("--schedule", metavar="FILE.csv", help="Write the TDMA schedule here.")
    ] = None,
    force: ForceOption = False,
    overrides: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Compute the central optimum, and a collision-free schedule for it."""
    from protocols.central import solve
    from protocols.slots import Superframe, make_schedule, schedule_csv
    from scenarios import InputError, Network, load
    from scenarios.files.text import write_text

    scenario = load(source, overrides or ())
    if schedule_file and schedule_file.is_file() and not force:
        raise InputError(f"{schedule_file} exists already; choose another name, or replace it with --force")
    network = Network.of(scenario)
    frame = Superframe.of(scenario, network)
    with progress_bar(or_lines=True) as show:
        solution = solve(
            network,
            model=model or scenario.protocol.model,
            objective=objective,
            floors=scenario.protocol.floors,
            priority=scenario.protocol.priority,
            fairness=fairness,
            progress=show,
        )
        show("making the schedule", 0, None)
        sets = [arcs for _, arcs in solution.independent_sets]
        schedule = make_schedule(
            network, frame, solution.rates_mbps, solution.flows, solution.floors_mbps, sets
        )
    if schedule_file:
        write_text(schedule_file, schedule_csv(schedule.entries), force)
    if scenario.events:
        warn("this is the network as listed; its timed events are left out")
    for warning in filter(None, (floor_warning(solution), schedule.shortfall())):
        warn(warning)
    if as_json:
        print_json({"name": scenario.name, "fairness": fairness} | _document(network, solution, schedule))
    else:
        say(f"{scenario.name}: {_OBJECTIVES[objective]} under {_MODELS[solution.model]}\n")
        _print_rates(network, solution, schedule)
        _print_totals(solution, schedule, fairness)
        _print_prices(network, solution)
        if solution.model == "lemma1":
            say(CAUTIOUS)
        if schedule_file:
            say(f"Wrote {schedule_file}")


def floor_warning(solution: "Solution") -> str | None:
    from scenarios.files.wording import counted, listed

    if below := solution.below_floor:
        return (
            f"the floors do not all fit, which leaves {counted(len(below), 'service')} short: {listed(below)}"
        )
    if solution.objective != "fair" or solution.floor_scale == 1:
        return None
    if solution.floor_scale == 0:
        return "the floors do not fit, and were ignored"
    return f"the floors do not fit; each was scaled by {solution.floor_scale:.4g}, 95% of the most that does"


def _gammas(network: "Network", solution: "Solution") -> dict[str, float | None]:
    """γ: each rate over its floor as written."""
    rates = solution.rates_mbps
    return {s.id: rates[s.id] / s.floor_mbps if s.floor_mbps else None for s in network.services}


def _document(network: "Network", solution: "Solution", schedule: "Schedule") -> dict[str, object]:
    baselines = {
        "fair": {},
        "lambda": {"lambda": solution.baseline},
        "throughput": {"throughput_mbps": solution.baseline},
    }
    return {
        "model": solution.model,
        "objective": solution.objective,
        "rates_mbps": solution.rates_mbps,
        "utility": solution.utility,
        **baselines[solution.objective],
        "floor_scale": solution.floor_scale,
        "floors_mbps": solution.floors_mbps,
        "below_floor": solution.below_floor,
        "gamma": _gammas(network, solution),
        "prices": _prices(network, solution),
        "flows": _flows(network, solution),
        "gateways_mbps": _gateways(network, solution),
        "slots": schedule.slots,
        "scheduled_mbps": schedule.carried_mbps,
        "schedule": schedule.entries,
        "reservations": schedule.reservations,
    }


def _flows(network: "Network", solution: "Solution") -> list[dict[str, object]]:
    topology = network.topology
    return [
        {
            "service": network.services[service].id,
            "from": topology.ids[topology.arc_senders[arc]],
            "to": topology.ids[topology.arc_receivers[arc]],
            "channel": topology.arcs[arc].channel,
            "mbps": float(solution.flows[service, arc]),
        }
        for service, arc in zip(*solution.flows.nonzero(), strict=True)
    ]


def _gateways(network: "Network", solution: "Solution") -> dict[str, dict[str, float]]:
    names = [network.topology.ids[gateway] for gateway in network.topology.gateways]
    return {
        service.id: {name: mbps for name, mbps in zip(names, flows, strict=True) if mbps}
        for service, flows in zip(network.services, solution.uplink_flows.tolist(), strict=True)
        if any(flows)
    }


def _prices(network: "Network", solution: "Solution") -> dict[str, object]:
    from emulator.explanation.bottlenecks import bottlenecks

    ids, by_commodity = network.topology.ids, solution.prices.nodes.items()
    return {
        "nodes": {commodity: {ids[n]: price for n, price in own.items()} for commodity, own in by_commodity},
        "rows": bottlenecks(network, solution.prices),
    }


def _print_prices(network: "Network", solution: "Solution") -> None:
    from emulator.explanation.bottlenecks import bottlenecks

    if rows := bottlenecks(network, solution.prices):
        say("Prices" + (f", the {_PRICES_SHOWN} highest of {len(rows)}:" if rows[_PRICES_SHOWN:] else ":"))
    for row in rows[:_PRICES_SHOWN]:
        say(f"  {row.price:>8.4g}  {row}")


def _print_rates(network: "Network", solution: "Solution", schedule: "Schedule") -> None:
    name, gammas = network.topology.name, _gammas(network, solution)
    rows = []
    for s in network.services:
        mbps = (s.demand_mbps, s.floor_mbps, solution.rates_mbps[s.id], schedule.carried_mbps[s.id])
        gamma = "-" if gammas[s.id] is None else f"{gammas[s.id]:.3f}"
        rows.append([s.id, name(s.source), name(s.destination), *map(_figure, mbps), gamma])
    header = [
        "service",
        "from",
        "to",
        "demand Mb/s",
        "floor Mb/s",
        "rate Mb/s",
        "scheduled Mb/s",
        "rate/floor",
    ]
    print_table(header, rows, text_columns=3)


def _print_totals(solution: "Solution", schedule: "Schedule", fairness: float) -> None:
    utility = "not finite" if solution.utility is None else f"{solution.utility:.5g}"
    say(f"\nUtility: {utility}" + ("" if fairness == 1 else f" at fairness {fairness:g}"))
    say(f"Throughput: {_figure(math.fsum(solution.rates_mbps.values()))} Mb/s")
    if solution.objective == "lambda":
        say(f"Common share of the demands (lambda): {solution.baseline:.5g}")
    if solution.objective != "fair":
        say("Floors: not applied by this baseline")
    elif solution.below_floor:
        say(f"Floors: missed by {', '.join(solution.below_floor)}")
    elif solution.floor_scale == 1:
        say("Floors: all met")
    else:
        say(f"Floors: scaled by {solution.floor_scale:.4g}" if solution.floor_scale else "Floors: ignored")
    say(f"Schedule: {len(schedule.entries):,} transmissions in {schedule.slots:,} slots")


def _figure(mbps: float) -> str:
    return f"{mbps:.3f}" if mbps == 0 or 0.1 <= mbps < 1e7 else f"{mbps:#.3g}"
