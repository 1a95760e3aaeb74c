"""The page: the map beside the lists, each of whose items shows itself on the map."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from importlib import resources
from itertools import pairwise
from string import Template

from emulator.explanation import wording
from emulator.explanation.drawing.map import COLOURS, MARKED, Map
from emulator.explanation.explainer import Explanation
from emulator.explanation.guesses import Guesses
from scenarios import Network, Scenario
from scenarios.files.wording import counted
from scenarios.graph.topology import pair

_FILES = resources.files("emulator.explanation.drawing")


def page(scenario: Scenario, explanation: Explanation, command: str = "fairmesh explain SCENARIO") -> str:
    """The HTML of a scenario's explanation. It needs no other file and no network.

    `command` explains the scenario as it is. The page adds to it the options of each upgrade.
    """
    network, guesses = Network.of(scenario), Guesses(scenario)
    drawing, lists = Map(network, explanation, guesses), _Lists(network, explanation, guesses, command)
    template, style, *scripts = (
        (_FILES / name).read_text("utf-8") for name in ("page.html", "page.css", "map.js", "page.js")
    )
    subject = (
        f"what would help {wording.focus(explanation)}" if explanation.node else "bottlenecks and upgrades"
    )
    return Template(template).substitute(
        style=style,
        script="\n".join(scripts),
        title=escape(f"{explanation.name}: {subject}"),
        overview=escape(f"{wording.overview(explanation)} {wording.slowest_tie(explanation)}"),
        warnings="".join(f'<p class="warning">Note: {escape(text)}.</p>' for text in explanation.warnings),
        map=drawing.svg(),
        marked=min(MARKED, len(explanation.bottlenecks)),
        slowest=wording.mbps(drawing.slowest),
        fastest=wording.mbps(drawing.fastest),
        colours="".join(f'<i style="background: {colour}"></i>' for colour in COLOURS),
        guessed='<span><i class="guessed"></i> guessed position</span>' * bool(guesses.positions)
        + '<span><i class="line guessed"></i> guessed rate</span>' * ("guessed" in guesses.rates.values()),
        bottleneck_order=escape(wording.bottleneck_order(explanation)),
        bottlenecks="\n".join(lists.bottlenecks()),
        ranking=escape(wording.ranking(explanation)),
        upgrades="\n".join(lists.upgrades()),
        search=escape(wording.search(explanation)),
        services="\n".join(lists.services()),
        other_nodes="\n".join(lists.other_nodes()),
    )


class _Lists:
    """The items of the lists. Each knows its shapes on the map, and the names by which a search finds it."""

    def __init__(self, network: Network, explanation: Explanation, guesses: Guesses, command: str) -> None:
        self.network, self.explanation, self.guesses, self.command = network, explanation, guesses, command
        self.number = network.topology.node_number

    def bottlenecks(self) -> Iterator[str]:
        for place, row in enumerate(self.explanation.bottlenecks, 1):
            data = self._data(row.nodes, row.links, [*self._names(row.nodes), *row.services])
            yield _item(data, f"{place}.", str(row), [f"price {row.price:.3g}"], row.rests_on)

    def upgrades(self) -> Iterator[str]:
        for upgrade in self.explanation.upgrades:
            yield _item(
                self._data(upgrade.nodes, pairwise(upgrade.nodes), self._names(upgrade.nodes)),
                wording.gain(upgrade),
                wording.title(upgrade),
                [wording.effect(self.explanation, upgrade)],
                upgrade.rests_on,
                _copyable("Try it:", wording.command(self.explanation, self.command, upgrade)),
            )

    def services(self) -> Iterator[str]:
        explanation = self.explanation
        for name, service in explanation.services.items():
            ends = [end for end in (service.source, service.destination) if end in self.number]
            paths = [route.nodes for route in service.routes]
            nodes = [*ends, *(node for path in paths for node in path)]
            links = (link for path in paths for link in pairwise(path))
            yield _item(
                self._data(nodes, links, [name, *self._names(ends)], ends),
                wording.mbps(service.rate_mbps),
                f"{name}, {wording.wants(explanation, name)}",
                [
                    *wording.routes(explanation, service, 4),
                    f"Held back by {'; '.join(wording.blame(service, 3))}",
                ],
                service.rests_on,
                "" if explanation.node else self._what_helps(ends[0]),
            )

    def other_nodes(self) -> Iterator[str]:
        """Nodes with no listed service. Their items show only when they are searched for or clicked."""
        network, topology = self.network, self.network.topology
        listed = {end for s in self.explanation.services.values() for end in (s.source, s.destination)}
        rates = {s.owner: self.explanation.rates_mbps[s.id] for s in network.services}
        for node, name in enumerate(topology.ids):
            if name in listed:
                continue
            others = [
                topology.ids[n] for n in sorted({*topology.successors[node], *topology.predecessors[node]})
            ]
            role = ", a relay" * (node not in rates)
            if node in network.uplinks:
                role = f", a gateway with {wording.mbps(network.uplinks[node])} Mb/s"
            yield _item(
                self._data([name, *others], ((name, n) for n in others), self._names([name]), [name]),
                wording.mbps(rates[node]) if node in rates else "",
                network.labels[node] + role,
                [f"{counted(topology.radios[node], 'radio')}, {counted(len(others), 'neighbour')}"],
                self.guesses.among([name], uplinks=[name]),
                self._what_helps(name) if node in rates else "",
            )

    def _what_helps(self, node: str) -> str:
        label = self.network.labels[self.number[node]]
        return _copyable(f"What would help {label}?", self.command + wording.for_option(node))

    def _names(self, nodes: Iterable[str]) -> list[str]:
        return [name for node in nodes for name in (node, self.network.labels[self.number[node]])]

    def _data(
        self,
        nodes: Iterable[str],
        links: Iterable[tuple[str, str]],
        names: Iterable[str],
        clicked: Iterable[str] = (),
    ) -> str:
        """An item's attributes. A click on one of the nodes `clicked` picks it."""
        number = self.number
        shapes = [f"node{number[node]}" for node in nodes]
        shapes += ["link{}-{}".format(*pair(number[one], number[other])) for one, other in links]
        data = {
            "shapes": " ".join(dict.fromkeys(shapes)),
            "names": "\n".join(dict.fromkeys(names)),
            "nodes": " ".join(f"node{number[node]}" for node in clicked),
        }
        return " ".join(f'data-{key}="{escape(value)}"' for key, value in data.items())


def _copyable(purpose: str, command: str) -> str:
    return (
        f'<div class="command"><small>{escape(purpose)}</small>'
        f"<code>{escape(command)}</code><button>Copy</button></div>"
    )


def _item(
    attributes: str, figure: str, title: str, lines: Iterable[str], guesses: Sequence[str], command: str = ""
) -> str:
    details = "".join(f"<small>{escape(line)}</small>" for line in lines)
    details += "".join(f'<small class="guess">{escape(line)}</small>' for line in wording.rests_on(guesses))
    return f'<li tabindex="0" {attributes}><b>{figure}</b><div>{escape(title)}{details}{command}</div></li>'
