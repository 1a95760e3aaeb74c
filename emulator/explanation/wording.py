"""The sentences and figures that the printed explanation and its page share."""

import shlex
from collections.abc import Sequence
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
#: Rates that differ by less than this share are the same rate.
_TIE = 1e-3


def mbps(rate: float) -> str:
    return f"{rate:,.0f}" if rate >= 100 else f"{rate:.3g}"


def overview(explanation: Explanation) -> str:
    rates = explanation.rates_mbps.values()
    spread = f", from {mbps(min(rates))} to {mbps(max(rates))} each (median {mbps(median(rates))})"
    return (
        f"The fair optimum gives {counted(len(rates), 'service')} {mbps(fsum(rates))} Mb/s in all"
        f"{spread * (len(rates) > 1)}. The model is {_MODELS[explanation.model]}."
    )


def focus(explanation: Explanation) -> str:
    """What the explanation's one node is called; empty if it is about the whole mesh."""
    return explanation.node_names.get(explanation.node or "", explanation.node or "")


def ties(explanation: Explanation, name: str) -> int:
    """How many other services have the rate of this one."""
    rate = explanation.rates_mbps[name]
    return sum(abs(other - rate) <= _TIE * rate for other in explanation.rates_mbps.values()) - 1


def slowest_tie(explanation: Explanation) -> str:
    """A sentence if three or more services share the lowest rate, for then none of them is the worst."""
    rates = explanation.rates_mbps
    name = min(rates, key=rates.__getitem__)
    if (others := ties(explanation, name)) < 2:
        return ""
    return f"{others + 1:,} services tie for the slowest, at {mbps(rates[name])} Mb/s."


def wants(explanation: Explanation, name: str) -> str:
    service = explanation.services[name]
    floor = f", below its floor of {mbps(service.floor_mbps)}" * (name in explanation.below_floor)
    others = ties(explanation, name)
    return f"for a demand of {mbps(service.demand_mbps)}{floor}" + f"; ties with {others:,} others" * (
        others > 1
    )


def rests_on(guesses: Sequence[str]) -> list[str]:
    """A line that names an import's guesses, or no line if there are none."""
    return [f"rests on {'; '.join(guesses)}"] if guesses else []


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


def bottleneck_order(explanation: Explanation) -> str:
    if explanation.node:
        return f"Bottlenecks, by how much they hold {focus(explanation)} back"
    return "Bottlenecks, dearest first"


def ranking(explanation: Explanation) -> str:
    whose = f"rate of {focus(explanation)}" if explanation.node else "typical rate"
    return f"Upgrades, by the rise in the {whose}"


def gain(upgrade: Upgrade) -> str:
    return f"+{100 * upgrade.merit:,.{1 if upgrade.merit >= 0.001 else 3}f}%"


def title(upgrade: Upgrade) -> str:
    """What it is, with the length of a cable."""
    if upgrade.length_m is None:
        return upgrade.what + ", of unknown length" * (upgrade.kind == "cable")
    length = f"{upgrade.length_m:.0f} m" if upgrade.length_m < 999.5 else f"{upgrade.length_m / 1000:,.1f} km"
    return f"{upgrade.what}, {length} long"


def effect(explanation: Explanation, upgrade: Upgrade) -> str:
    before, after = explanation.rates_mbps, upgrade.rates_mbps
    margin = 0.1 if explanation.coarse else 0.01
    gaining = sum(after[service] > (1 + margin) * rate for service, rate in before.items())
    losing = sum(after[service] < (1 - margin) * rate for service, rate in before.items())
    own = ""
    if explanation.node:
        old, new = (fsum(rates[name] for name in explanation.services) for rates in (before, after))
        own = f"{focus(explanation)} {mbps(old)} → {mbps(new)} Mb/s; typical rate {upgrade.rate_gain:+.1%}, "
    short = f"; floors missed {len(explanation.below_floor):,} → {len(upgrade.below_floor):,}"
    return (
        f"{own}total {mbps(fsum(before.values()))} → {mbps(fsum(after.values()))} Mb/s, "
        f"slowest {mbps(min(before.values()))} → {mbps(min(after.values()))}; "
        f"{counted(gaining, 'service')} faster{f', {losing:,} slower' * bool(losing)}"
        f"{short * bool(explanation.below_floor)}"
    )


def options(upgrade: Upgrade) -> str:
    """As they are typed in a POSIX shell."""
    return " ".join(f"--set {shlex.quote(override)}" for override in upgrade.set)


def command(explanation: Explanation, start: str, upgrade: Upgrade) -> str:
    """The whole command that explains the network after this upgrade. `start` explains it as it is."""
    return f"{start}{for_option(explanation.node) if explanation.node else ''} {options(upgrade)}"


def for_option(node: str) -> str:
    return f" --for {shlex.quote(node)}"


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
