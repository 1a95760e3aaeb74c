"""The prices at an optimum: what one more unit of each constraint would add to the objective."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import accumulate

import numpy as np

from protocols.central.airtime import Kind, Label
from protocols.central.master import Master
from protocols.central.numerics import Vector
from scenarios.graph.topology import INTERNET, Topology

#: A price below this share of the highest is the solver's rounding.
_NOISE = 1e-9
#: So is a flow below this share of its service's largest.
_DUST = 1e-5

#: A number for each of some hops.
Row = dict[int, float]


@dataclass(frozen=True, eq=False)
class PricedRow:
    """A constraint that is full, scaled so that its limit is 1."""

    kind: Kind
    #: The gateway, the node whose radios these are, a cable's ends, or the ends of the arcs that carry flow
    #: in this air, the busiest first.
    nodes: tuple[int, ...]
    #: None unless it is the air of one channel.
    channel: int | None
    price: float
    #: The arcs whose flows load it.
    arcs: tuple[int, ...]
    #: Service → the share of the row that it takes.
    shares: dict[str, float]

    def paid_by(self, services: Iterable[str]) -> float:
        """The part of the price that these services pay."""
        return self.price * math.fsum(self.shares.get(service, 0.0) for service in services)


@dataclass(frozen=True, eq=False)
class Prices:
    """They need not be unique where rows overlap, and they predict only small changes."""

    #: Dearest first.
    rows: tuple[PricedRow, ...] = ()
    #: Commodity → node that it passes → the cost of 1 Mb/s from there to its destination, or for
    #: downloads from the internet to there.
    nodes: dict[str, dict[int, float]] = field(default_factory=dict)
    #: The cost of 1 Mb/s on each of `topology.arcs`, then on each uplink inwards, then outwards.
    hops: Vector = field(default_factory=lambda: np.zeros(0))


def prices_of(master: Master, flows: Vector) -> Prices:
    """The prices of the last answer. `flows` is services × hops."""
    prices = master.row_prices
    prices = np.where(prices > _NOISE * prices.max(initial=0), prices, 0)
    matrix, labels = master.rows()[: len(prices)], master.labels()
    flows = np.where(flows > _DUST * flows.max(axis=1, keepdims=True), flows, 0)
    network, airtime = master.network, flows / master.hops.mbps
    busy = airtime.sum(axis=0).tolist()
    rows = []
    for row in np.flatnonzero(prices).tolist():
        cells = slice(*matrix.indptr[row : row + 2])
        weights = dict(zip(matrix.indices[cells].tolist(), matrix.data[cells].tolist(), strict=True))
        for label, share, part in _parts(network.topology, labels[row], weights):
            loads = (airtime[:, list(part)] * list(part.values())).sum(axis=1).tolist()
            if shares := {s.id: load for s, load in zip(network.services, loads, strict=True) if load > 0}:
                arcs = {hop: busy[hop] for hop in part if hop < master.arcs and busy[hop]}
                place = _place(network.topology, label, arcs)
                rows.append(PricedRow(label.kind, *place, share * float(prices[row]), tuple(arcs), shares))
    cost = matrix.T @ prices / master.hops.mbps
    return Prices(tuple(sorted(rows, key=lambda row: -row.price)), _node_prices(master, cost.tolist()), cost)


def _parts(topology: Topology, label: Label, weights: Row) -> list[tuple[Label, float, Row]]:
    """The row itself, unless it is that of a node with a radio for each channel.

    Such a node is short of air, not of radios: its row is the mean of one row for each channel.
    """
    if label.kind != "radios" or label.node is None or topology.radios[label.node] < topology.channels:
        return [(label, 1.0, weights)]
    return [
        (
            Label("air"),
            1 / topology.channels,
            {arc: 1.0 for arc in weights if topology.arcs[arc].channel == channel},
        )
        for channel in range(topology.channels)
    ]


def _place(topology: Topology, label: Label, airtime: Row) -> tuple[tuple[int, ...], int | None]:
    """A row's nodes and channel, given the airtime of its arcs."""
    if label.node is not None:
        return (label.node,), None
    busy: defaultdict[int, float] = defaultdict(float)
    for arc, share in airtime.items():
        for node in topology.links[topology.arcs[arc].link]:
            busy[node] += share
    nodes = tuple(sorted(busy, key=lambda node: -round(busy[node], 9)))
    channels = {topology.arcs[arc].channel for arc in (airtime if label.arc is None else [label.arc])}
    return nodes, channels.pop() if len(channels) == 1 and label.kind == "air" else None


def _node_prices(master: Master, cost: list[float]) -> dict[str, dict[int, float]]:
    """Every path in use is a cheapest one, so costs can be summed along any."""
    hops, prices = master.hops, dict[str, dict[int, float]]()
    for number, path in master.paths.amounts:
        service = master.network.services[number]
        order = path if service.source == INTERNET else path[::-1]
        nodes = (hops.receivers if service.source == INTERNET else hops.senders)[list(order)].tolist()
        along = zip(nodes, accumulate(cost[hop] for hop in order), strict=True)
        prices.setdefault(service.commodity, {}).update((node, price) for node, price in along if price > 0)
    return {commodity: dict(sorted(own.items())) for commodity, own in prices.items()}
