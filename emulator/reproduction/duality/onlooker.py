"""Emulates a protocol and copies out each round. The agents are only read, so the run is the usual one."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from emulator.emulation import Progress, run
from emulator.reproduction.duality.program import Allocation, Prices, Proximal
from emulator.result import Result
from protocols.agent import Effect
from protocols.central.numerics import Vector
from protocols.prices.paper.constants import Constants
from protocols.prices.paper.node import Paper, PaperNode
from protocols.prices.variables import Price
from scenarios import Network, Scenario
from traces.events import AnyEvent, Level, Round


class Iterate(NamedTuple):
    """The whole network after a round of `paper`, before any reset of its prices."""

    allocation: Allocation
    y: Vector
    prices: Prices


class Watched(NamedTuple):
    result: Result
    rounds: list[Round]
    program: Proximal
    #: One for each round under `paper`; none under another protocol.
    iterates: list[Iterate]


class _LinkCopy(NamedTuple):
    to: int
    f: Vector
    y: Vector
    lambda_e: Vector
    lambda_t: Vector


class _NodeCopy(NamedTuple):
    x: dict[str, float]
    prices: Vector
    lambda3: dict[str, float]
    links: list[_LinkCopy]


class _RoundSink:
    level: Level = "rounds"

    def __init__(self) -> None:
        self.rounds: list[Round] = []

    def write(self, event: AnyEvent, /) -> None:
        if isinstance(event, Round):
            self.rounds.append(event)


def watch(scenario: Scenario, progress: Progress | None = None) -> Watched:
    """For a connected network in `lockstep`, without timed events."""
    copies: defaultdict[int, list[_NodeCopy]] = defaultdict(list)

    class Copied(Paper):
        def end_round(self, now: int) -> Iterable[Effect]:
            assert isinstance(self.rule, PaperNode)
            copies[self.setup.node].append(_copy(self.rule))
            return super().end_round(now)

    sink = _RoundSink()
    protocol = Copied if scenario.protocol.name == "paper" else None
    result = run(scenario, sink=sink, progress=progress, protocol=protocol)
    program = Proximal(Network.of(scenario), Constants.of(scenario.protocol).c)
    # Some nodes are a round or more ahead when the run ends.
    by_node = [copies[node][: len(sink.rounds)] for node in sorted(copies)]
    return Watched(result, sink.rounds, program, list(_assemble(program, by_node)))


def _copy(rule: PaperNode) -> _NodeCopy:
    links = [
        _LinkCopy(
            link.to,
            np.transpose([arc.values for arc in link.arcs]),
            np.transpose(link.y),
            _values(link.lambda_e.values()),
            _values(link.rows),
        )
        for link in rule.links_in_use
    ]
    lambda3 = {service: price.value for service, price in rule.lambda3.items()}
    return _NodeCopy({r.service.id: r.value for r in rule.rates}, _values(rule.node_prices), lambda3, links)


def _values(prices: Iterable[Price]) -> Vector:
    return np.array([price.value for price in prices])


def _assemble(program: Proximal, by_node: Sequence[Sequence[_NodeCopy]]) -> Iterator[Iterate]:
    """Tuples are sorted by link, so the links' arrays need only be put end to end."""
    services, number = program.network.services, program.network.topology.link_number
    for nodes in zip(*by_node, strict=True):
        numbered = {number[sender, link.to]: link for sender, node in enumerate(nodes) for link in node.links}
        links = [numbered[link] for link in sorted(numbered)]
        prices = Prices(
            np.transpose([node.prices for node in nodes]),
            np.array([nodes[s.source].lambda3[s.id] for s in services]),
            np.concatenate([link.lambda_e for link in links]),
            np.concatenate([link.lambda_t for link in links]),
        )
        x = np.array([nodes[s.source].x[s.id] for s in services])
        f = np.hstack([link.f for link in links])
        y = np.hstack([link.y for link in links])
        yield Iterate(Allocation(x, f), y, prices)
