"""The sentences and figures that the printed explanation and its page share."""

import shlex
from math import fsum
from statistics import median

from emulator.explanation.explainer import Explanation
from emulator.explanation.services import ServiceReport
from emulator.explanation.upgrades import Upgrade
from scenarios.files.wording import counted

_MODELS = {
    "lemma1": "Lemma 1, a cautious bound",
    "cliques": "clique constraints, an upper bound on what a schedule can carry",
    "exact": "exact scheduling",
}


def mbps(rate: float) -> str:
    return f"{rate:,.0f}" if rate >= 100 else f"{rate:.3g}"


def overview(explanation: Explanation) -> str:
    rates = explanation.rates_mbps.values()
    spread = f", from {mbps(min(rates))} to {mbps(max(rates))} each (median {mbps(median(rates))})"
    return (
        f"The fair optimum gives {counted(len(rates), 'service')} {mbps(fsum(rates))} Mb/s in all"
        f"{spread * (len(rates) > 1)}. The model is {_MODELS[explanation.model]}."
    )


def wants(explanation: Explanation, name: str) -> str:
    service = explanation.services[name]
    floor = f", below its floor of {mbps(service.floor_mbps)}" * (name in explanation.below_floor)
    return f"for a demand of {mbps(service.demand_mbps)}{floor}"


def routes(explanation: Explanation, service: ServiceReport, most: int = 2) -> list[str]:
    """A line for each of the largest routes."""
    lines = []
    for route in service.routes[:most]:
        rate = f" ({mbps(route.mbps)} Mb/s)" if len(service.routes) > 1 else ""
        names = [explanation.node_names.get(node, node) for node in route.nodes]
        lines.append((" → ".join(names) if names[1:] else f"the uplink of {names[0]}") + rate)
    if more := service.routes[most:]:
        lines.append(
            f"and {mbps(fsum(route.mbps for route in more))} Mb/s on {counted(len(more), 'more route')}"
        )
    return lines


def blame(service: ServiceReport, most: int = 2) -> list[str]:
    """A line for each of the bottlenecks that count most."""
    if len(service.held_back_by) == 1:
        return [service.held_back_by[0].what]
    lines = [f"{each.what} ({each.share:.0%})" for each in service.held_back_by[:most]]
    if more := service.held_back_by[most:]:
        lines.append(f"and {len(more)} more ({fsum(each.share for each in more):.0%})")
    return lines


def gain(upgrade: Upgrade) -> str:
    return f"+{100 * upgrade.rate_gain:.{1 if upgrade.rate_gain >= 0.001 else 3}f}%"


def effect(explanation: Explanation, upgrade: Upgrade) -> str:
    before, after = explanation.rates_mbps, upgrade.rates_mbps
    gaining = sum(after[service] > 1.01 * rate for service, rate in before.items())
    losing = sum(after[service] < 0.99 * rate for service, rate in before.items())
    short = f"; floors missed {len(explanation.below_floor):,} → {len(upgrade.below_floor):,}"
    return (
        f"total {mbps(fsum(before.values()))} → {mbps(fsum(after.values()))} Mb/s, "
        f"slowest {mbps(min(before.values()))} → {mbps(min(after.values()))}; "
        f"{counted(gaining, 'service')} faster{f', {losing:,} slower' * bool(losing)}"
        f"{short * bool(explanation.below_floor)}"
    )


def options(upgrade: Upgrade) -> str:
    """As they are typed in a POSIX shell."""
    return " ".join(f"--set {shlex.quote(override)}" for override in upgrade.set)


def search(explanation: Explanation) -> str:
    """What was tried, and what was not."""
    if not explanation.tried:
        return "No change was tried."
    text = f"{counted(explanation.tried, 'change')} tried, each alone and by solving again"
    if explanation.untried:
        text += f"; {explanation.untried:,} with less promise not tried (--top N tries N)"
    if idle := explanation.no_gain:
        text += f". No gain from {'; '.join(idle[:3])}{f'; and {len(idle) - 3} more' * (len(idle) > 3)}"
    return f"{text}."
