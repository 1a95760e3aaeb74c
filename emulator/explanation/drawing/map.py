"""The mesh as SVG: links as wide as their traffic, nodes coloured by their rates, and the bottlenecks."""

import math
from collections import defaultdict
from collections.abc import Iterator
from html import escape
from itertools import pairwise

from emulator.explanation.explainer import Explanation
from emulator.explanation.guesses import Guesses
from emulator.explanation.wording import focus, mbps
from scenarios import Network
from scenarios.graph.topology import Pair, pair

#: The map's longer side, in the units of the drawing.
SIDE = 1000
#: From the slowest to the fastest (viridis).
COLOURS = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")
#: So many of the dearest bottlenecks are marked.
MARKED = 5


class Map:
    def __init__(self, network: Network, explanation: Explanation, guesses: Guesses) -> None:
        self.network, self.explanation, self.guesses = network, explanation, guesses
        xs, ys = zip(*network.topology.positions, strict=True)
        left, top = min(xs), max(ys)
        self.metres = max(max(xs) - left, top - min(ys)) or 1.0
        self.points = [
            (SIDE * (x - left) / self.metres, SIDE * (top - y) / self.metres)
            for x, y in zip(xs, ys, strict=True)
        ]
        #: The rate of the slowest service that each node holds.
        self.rates: dict[int, float] = {}
        for service in network.services:
            rate = explanation.rates_mbps[service.id]
            self.rates[service.owner] = min(rate, self.rates.get(service.owner, rate))
        self.slowest = min(filter(None, self.rates.values()), default=1.0)
        self.fastest = max(self.slowest, *self.rates.values())

    def svg(self) -> str:
        parts = "\n".join([*self._links(), *self._nodes(), *reversed(list(self._marks()))])
        metres = self.metres / SIDE if self.guesses.positions_count else 0
        return (
            f'<svg id="map" viewBox="0 0 {SIDE} {SIDE}" data-metres="{metres:.6g}" '
            f'role="img" aria-label="Map of the mesh">\n{parts}\n</svg>'
        )

    def _pair(self, one: str, other: str) -> Pair:
        return pair(self.network.topology.node_number[one], self.network.topology.node_number[other])

    def _links(self) -> Iterator[str]:
        topology = self.network.topology
        traffic: defaultdict[Pair, float] = defaultdict(float)
        for route in (route for service in self.explanation.services.values() for route in service.routes):
            for ends in pairwise(route.nodes):
                traffic[self._pair(*ends)] += route.mbps
        most = max(traffic.values(), default=1.0)
        cables = {pair(*topology.links[link]) for link in topology.wired}
        full = {self._pair(*ends) for row in self.explanation.bottlenecks[:MARKED] for ends in row.links}
        guessed = {self._pair(*ends) for ends, how in self.guesses.rates.items() if how == "guessed"}
        whose = f" for {focus(self.explanation)}" if self.explanation.node else ""
        for u, v in sorted({pair(*ends) for ends in topology.links}, key=lambda ends: (traffic[ends], ends)):
            (x1, y1), (x2, y2), carried = self.points[u], self.points[v], traffic[u, v]
            kind = "cable" if (u, v) in cables else "radio"
            title = (
                f"{self.network.labels[u]} – {self.network.labels[v]}: {mbps(carried)} Mb/s by {kind}{whose}"
            )
            classes = kind + " full" * ((u, v) in full) + " idle" * (not carried)
            classes += " guessed" * ((u, v) in guessed)
            width = 1 + 5 * math.sqrt(carried / most)
            yield (
                f'<line id="link{u}-{v}" class="{classes}" '
                f'x1="{x1:.3f}" y1="{y1:.3f}" x2="{x2:.3f}" y2="{y2:.3f}" '
                f'stroke-width="{width:.1f}"><title>{escape(title)}</title></line>'
            )

    def _nodes(self) -> Iterator[str]:
        """Gateways are drawn last, and so on top."""
        labels, uplinks = self.network.labels, self.network.uplinks
        for node in sorted(range(len(labels)), key=uplinks.__contains__):
            title, fill = labels[node], "white"
            if node in uplinks:
                title += f", a gateway with {mbps(uplinks[node])} Mb/s"
            if node in self.rates:
                title, fill = f"{title}: gets {mbps(self.rates[node])} Mb/s", self._colour(self.rates[node])
            shape = 'rect x="-7" y="-7" width="14" height="14"' if node in uplinks else 'circle r="5.5"'
            inside = f'<{shape} fill="{fill}"/><text x="10" y="4">{escape(labels[node])}</text>'
            guessed = " guessed" * (self.network.topology.ids[node] in self.guesses.positions)
            yield self._at(node, f'id="node{node}" class="node{guessed}"', title, inside)

    def _marks(self) -> Iterator[str]:
        beside: defaultdict[int, int] = defaultdict(int)
        for number, row in enumerate(self.explanation.bottlenecks[:MARKED], 1):
            node = self.network.topology.node_number[row.nodes[0]]
            x = -14 - 20 * beside[node]
            beside[node] += 1
            inside = f'<circle cx="{x}" cy="-14" r="9"/><text x="{x}" y="-10">{number}</text>'
            yield self._at(node, 'class="mark"', str(row), inside)

    def _at(self, node: int, attributes: str, title: str, inside: str) -> str:
        """Something at a node that keeps its size on the screen."""
        x, y = self.points[node]
        inside = f"<title>{escape(title)}</title>{inside}"
        return f'<g {attributes} transform="translate({x:.3f} {y:.3f})"><g class="fixed">{inside}</g></g>'

    def _colour(self, rate: float) -> str:
        """On a logarithmic scale."""
        span = max(math.log(self.fastest / self.slowest), 0.01)
        place = math.log(max(rate / self.slowest, 1)) / span
        return COLOURS[round(place * (len(COLOURS) - 1))]
