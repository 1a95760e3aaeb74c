"""Random networks by the paper's recipe, connected at every size.

The recipe scatters 20 nodes on a square kilometre. Few such draws are connected, and almost none of a
larger square is. So up to 20 nodes the draw is repeated until it is connected. Above, the gaps of one draw
are closed by moving the nodes at their edges, which leaves the density even.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import Delaunay

from scenarios.draws import Draws
from scenarios.errors import InputError
from scenarios.files.load import validate
from scenarios.files.schema import faults
from scenarios.files.wording import shown
from scenarios.graph.topology import Pair, hops_from, pairs_within
from scenarios.limits import MAX_NODES, MAX_SERVICES
from scenarios.model import Link, Node, Scenario, Service
from scenarios.settings import NetworkSettings

Point = tuple[float, float]

_PAPER_NODES = 20
_PAPER_SIDE_M = 1000.0
_RANGE_M = 250.0
_INTERFERENCE_M = 500.0
_RATES_MBPS = (6.0, 9.0, 12.0, 18.0)
_MOST_DEMAND_MBPS = 8.0
#: From this size on, the square is sized to keep the number of nodes within interference range fixed.
_STEADY_NODES = 200


def generate(
    nodes: int = 20,
    seed: int = 1,
    *,
    services: int = 4,
    channels: int = 2,
    radios: int = 2,
    max_hops: int | None = None,
) -> Scenario:
    """A connected random network. With `max_hops`, no service's ends are further apart than that.

    Positions depend on `nodes` and `seed` alone, and more channels or services leave the first as they were.
    """
    _require_between("nodes", nodes, 2, MAX_NODES)
    _require_between("services", services, 1, MAX_SERVICES)
    _require_between("max_hops", 1 if max_hops is None else max_hops, 1, MAX_NODES)
    for fault in faults({"channels": channels, "radios": radios}, NetworkSettings, ""):
        raise InputError(fault)
    points = _connected_points(nodes, Draws(seed, "positions"))
    neighbours = _neighbours(points)
    ids = [f"n{number + 1}" for number in range(nodes)]
    rates = [Draws(seed, f"rates on channel {channel}") for channel in range(channels)]
    scenario = Scenario(
        name=f"random-{nodes}-{seed}",
        nodes=tuple(Node(id=name, x=x, y=y) for name, (x, y) in zip(ids, points, strict=True)),
        links=tuple(
            Link(sender=ids[u], receiver=ids[v], mbps=tuple(draws.one_of(_RATES_MBPS) for draws in rates))
            for u, others in enumerate(neighbours)
            for v in others
        ),
        services=_services(services, ids, neighbours, max_hops, Draws(seed, "services")),
        network=NetworkSettings(
            channels=channels, radios=radios, range_m=_RANGE_M, interference_m=_INTERFERENCE_M
        ),
    )
    return validate(scenario)


def _require_between(name: str, value: int, least: int, most: int) -> None:
    if not isinstance(value, int | np.integer) or not least <= value <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {shown(value)}")


def _services(
    count: int, ids: list[str], neighbours: list[list[int]], max_hops: int | None, draws: Draws
) -> tuple[Service, ...]:
    services = []
    for index in range(count):
        source = draws.one_of(range(len(ids)))
        if max_hops is None:
            destination = (source + draws.one_of(range(1, len(ids)))) % len(ids)
        else:
            hops = hops_from(source, neighbours)
            destination = draws.one_of([node for node in hops if 0 < hops[node] <= max_hops])
        services.append(
            Service(
                id=f"s{index + 1}",
                source=ids[source],
                destination=ids[destination],
                demand_mbps=max(0.001, round(draws.between(0, _MOST_DEMAND_MBPS), 3)),
                qos=draws.qos(index),
            )
        )
    return tuple(services)


def _connected_points(count: int, draws: Draws) -> list[Point]:
    side = _side_m(count)
    while True:
        points = [(draws.between(0, side), draws.between(0, side)) for _ in range(count)]
        if count > _PAPER_NODES:
            points = _close_gaps(points)
        points = [(round(x, 1), round(y, 1)) for x, y in points]
        if len(hops_from(0, _neighbours(points))) == count:
            return points


def _side_m(count: int) -> float:
    """The paper's density, eased in large squares, where fewer nodes lose rivals to the border."""
    side = _PAPER_SIDE_M * math.sqrt(count / _PAPER_NODES)
    if count > _STEADY_NODES:
        side *= math.sqrt(_inside_share(side) / _inside_share(_side_m(_STEADY_NODES)))
    return side


def _inside_share(side: float) -> float:
    """How much of a random node's interference disc lies inside the square, on average."""
    ratio = _INTERFERENCE_M / side
    return 1 - 8 * ratio / (3 * math.pi) + ratio * ratio / (2 * math.pi)


def _neighbours(points: Sequence[Point]) -> list[list[int]]:
    neighbours: list[list[int]] = [[] for _ in points]
    for one, other in pairs_within(points, _RANGE_M):
        neighbours[one].append(other)
        neighbours[other].append(one)
    return neighbours


def _close_gaps(points: list[Point]) -> list[Point]:
    """Pull the ends of each over-long edge of the minimum spanning tree together, until none is left."""
    tree, moved, moving = _spanning_tree(points), list(points), True
    while moving:
        moving = False
        for one, other in tree:
            (x, y), (other_x, other_y) = moved[one], moved[other]
            dx, dy = other_x - x, other_y - y
            length = math.sqrt(dx * dx + dy * dy)
            if length > _RANGE_M - 0.2:  # rounding to decimetres may add that much
                pull = (1 - 0.96 * _RANGE_M / length) / 2
                moved[one] = (x + pull * dx, y + pull * dy)
                moved[other] = (other_x - pull * dx, other_y - pull * dy)
                moving = True
    return moved


def _spanning_tree(points: list[Point]) -> list[Pair]:
    at = np.array(points)
    starts, others = Delaunay(at).vertex_neighbor_vertices
    offsets = np.repeat(at, np.diff(starts), axis=0) - at[others]
    tree = csgraph.minimum_spanning_tree(sparse.csr_array(((offsets**2).sum(axis=1), others, starts)))
    return sorted((min(ends), max(ends)) for ends in np.transpose(tree.nonzero()).tolist())
