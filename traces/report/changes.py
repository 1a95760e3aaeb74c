"""What changed at single nodes and links as time went on: moves, link rates, and each node's own cells."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from traces import events as e
from traces.report.sampling import Sample
from traces.report.values import NS_PER_MS, Index, rounded

#: How many legs, link changes and cells the page holds. Each node or link gets an equal part, or this least.
MOST_LEGS, MOST_LINK_CHANGES, MOST_CELLS = 100_000, 200_000, 600_000
LEAST_EACH = 64

Change = TypeVar("Change", e.Move, e.Link, e.Cells)


class _Tracks(Generic[Change]):
    """The changes of each node or link. One that changes often is thinned without costing another any."""

    def __init__(self, budget: int, owners: int) -> None:
        each = max(LEAST_EACH, budget // max(1, owners))
        self.of: defaultdict[int, Sample[Change]] = defaultdict(lambda: Sample(each))

    def data(self, fields: Callable[[Change], dict[str, Any]]) -> dict[str, Any]:
        tracks = {
            owner: [{"ms": event.time_ns / NS_PER_MS, **fields(event)} for event in sample.items()]
            for owner, sample in self.of.items()
        }
        kept, seen = sum(map(len, tracks.values())), sum(sample.seen for sample in self.of.values())
        return {"of": tracks, "kept": kept, "seen": seen}


class Changes:
    def __init__(self, index: Index) -> None:
        self._index, nodes = index, len(index.node)
        self._moves: _Tracks[e.Move] = _Tracks(MOST_LEGS, nodes)
        self._links: _Tracks[e.Link] = _Tracks(MOST_LINK_CHANGES, max(nodes, len(index.link)))
        self._cells: _Tracks[e.Cells] = _Tracks(MOST_CELLS, nodes)

    def add_move(self, event: e.Move) -> None:
        self._moves.of[self._index.node[event.node]].add(event)

    def add_link(self, event: e.Link) -> None:
        self._links.of[self._index.admit_link(event.node, event.to)].add(event)

    def add_cells(self, event: e.Cells) -> None:
        self._cells.of[self._index.node[event.node]].add(event, 1 + len(event.cells) + len(event.listens))

    def data(self) -> dict[str, Any]:
        return {
            "moves": self._moves.data(
                lambda leg: {"from": (leg.x, leg.y), "to": (leg.to_x, leg.to_y), "speed": leg.speed_mps}
            ),
            "linkChanges": self._links.data(lambda link: {"mbps": [*map(rounded, link.channel_mbps)]}),
            "cells": self._cells.data(self._own_cells),
        }

    def _own_cells(self, event: e.Cells) -> dict[str, Any]:
        node, service = self._index.node, self._index.service
        sends, listens = (
            [(slot, node[peer], on, radio, of and service[of]) for slot, peer, on, radio, of in cells]
            for cells in (event.cells, event.listens)
        )
        return {"slots": event.slots, "sends": sends, "listens": listens}
