"""The page: the map beside the lists, each of whose items shows itself on the map."""

from collections.abc import Iterable, Iterator
from html import escape
from importlib import resources
from itertools import pairwise
from string import Template

from emulator.explanation import wording
from emulator.explanation.drawing.map import COLOURS, MARKED, Map
from emulator.explanation.explainer import Explanation
from scenarios import Network, Scenario
from scenarios.graph.topology import Topology, pair

_FILES = resources.files("emulator.explanation.drawing")


def page(scenario: Scenario, explanation: Explanation) -> str:
    """The HTML of a scenario's explanation. It needs no other file and no network."""
    network = Network.of(scenario)
    drawing, topology = Map(network, explanation), network.topology
    template, style, script = ((_FILES / f"page.{kind}").read_text("utf-8") for kind in ("html", "css", "js"))
    return Template(template).substitute(
        style=style,
        script=script,
        name=escape(explanation.name),
        overview=escape(wording.overview(explanation)),
        warnings="".join(f'<p class="warning">Note: {escape(text)}.</p>' for text in explanation.warnings),
        map=drawing.svg(),
        marked=min(MARKED, len(explanation.bottlenecks)),
        slowest=wording.mbps(drawing.slowest),
        fastest=wording.mbps(drawing.fastest),
        colours="".join(f'<i style="background: {colour}"></i>' for colour in COLOURS),
        bottlenecks="\n".join(_bottlenecks(topology, explanation)),
        upgrades="\n".join(_upgrades(topology, explanation)),
        search=escape(wording.search(explanation)),
        services="\n".join(_services(topology, explanation)),
    )


def _bottlenecks(topology: Topology, explanation: Explanation) -> Iterator[str]:
    for number, row in enumerate(explanation.bottlenecks, 1):
        yield _item(
            _shapes(topology, row.nodes, row.links), f"{number}.", str(row), [f"price {row.price:.3g}"]
        )


def _upgrades(topology: Topology, explanation: Explanation) -> Iterator[str]:
    for upgrade in explanation.upgrades:
        shapes = _shapes(topology, upgrade.nodes, pairwise(upgrade.nodes))
        lines = [wording.effect(explanation, upgrade)]
        yield _item(shapes, wording.gain(upgrade), upgrade.what, lines, wording.options(upgrade))


def _services(topology: Topology, explanation: Explanation) -> Iterator[str]:
    for name, service in explanation.services.items():
        nodes = [node for route in service.routes for node in route.nodes]
        shapes = _shapes(
            topology, nodes, (ends for route in service.routes for ends in pairwise(route.nodes))
        )
        lines = [
            *wording.routes(explanation, service, 4),
            f"Held back by {'; '.join(wording.blame(service, 3))}",
        ]
        title = f"{name}, {wording.wants(explanation, name)}"
        yield _item(shapes, wording.mbps(service.rate_mbps), title, lines)


def _shapes(topology: Topology, nodes: Iterable[str], links: Iterable[tuple[str, str]]) -> str:
    """The ids that these have on the map."""
    number = topology.node_number
    ids = [f"node{number[node]}" for node in nodes]
    ids += ["link{}-{}".format(*pair(number[one], number[other])) for one, other in links]
    return " ".join(dict.fromkeys(ids))


def _item(shapes: str, figure: str, title: str, lines: Iterable[str], code: str = "") -> str:
    details = "".join(f"<small>{escape(line)}</small>" for line in lines)
    details += f"<code>{escape(code)}</code>" if code else ""
    return f'<li tabindex="0" data-shapes="{shapes}"><b>{figure}</b><div>{escape(title)}{details}</div></li>'
