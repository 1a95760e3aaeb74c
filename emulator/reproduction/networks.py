"""The networks of the experiments. The paper gives no positions, so they are drawn by its recipe."""

from collections.abc import Iterator
from functools import cache
from importlib import resources
from itertools import count

from msgspec.structs import replace

from protocols.central import max_floor_scale
from scenarios import Link, Network, Node, Scenario, generate, loads
from scenarios.draws import Draws
from scenarios.graph.topology import pairs_within

#: (ζ in Mb/s, α) of the four services in the paper's Fig. 2.
PAPER_SERVICES = ((0.896, 0.748), (5.987, 0.206), (7.981, 0.125), (4.001, 0.298))
#: The seed of each bundled topology, as `fitting_seeds` finds them.
SEEDS = {1: 1, 2: 4, 3: 5, 4: 6}
RATES_MBPS = (6.0, 9.0, 12.0, 18.0)
GRID_SPACING_M = 250.0


@cache
def bundled(name: str) -> Scenario:
    """Unlike `scenarios.load`, this never takes a file of that name in the current folder."""
    text = (resources.files("scenarios") / "bundled" / f"{name}.toml").read_text(encoding="utf-8")
    return loads(text, where=name)


def topology(number: int) -> Scenario:
    return bundled(f"topology{number}")


def drawn(number: int, seed: int, *, channels: int = 2, radios: int = 2) -> Scenario:
    """Topology `number` as it comes from a seed. Further channels leave the first ones' rates alone."""
    scenario = generate(20, seed, channels=channels, radios=radios)
    services = scenario.services
    if number == 1:
        given = zip(services, PAPER_SERVICES, strict=True)
        services = tuple(replace(service, demand_mbps=demand, qos=qos) for service, (demand, qos) in given)
    return replace(scenario, name=f"topology{number}", services=services)


def fitting_seeds() -> dict[int, int]:
    """Counting up from 1, each topology takes the next seed at which its floors fit under Lemma 1."""
    seeds = count(1)

    def fitting(number: int) -> Iterator[int]:
        return (seed for seed in seeds if max_floor_scale(Network.of(drawn(number, seed))) >= 1)

    return {number: next(fitting(number)) for number in SEEDS}


def small_random(nodes: int) -> Scenario:
    """A network for Table II: one radio, two channels, four services without floors, and seed 1."""
    scenario = generate(nodes, 1, radios=1)
    return replace(scenario, services=tuple(replace(service, qos=0.0) for service in scenario.services))


def grid(rows: int, columns: int) -> Scenario:
    """`small_random` with its nodes moved to a grid, and a rate drawn for each of the grid's arcs."""
    scenario = small_random(rows * columns)
    ids = [node.id for node in scenario.nodes]
    points = [
        (GRID_SPACING_M * column, GRID_SPACING_M * row) for row in range(rows) for column in range(columns)
    ]
    near, rates = pairs_within(points, scenario.network.range_m), Draws(1, "grid rates")
    return replace(
        scenario,
        name=f"grid{rows}x{columns}",
        nodes=tuple(Node(id=name, x=x, y=y) for name, (x, y) in zip(ids, points, strict=True)),
        links=tuple(
            Link(sender=ids[u], receiver=ids[v], mbps=(rates.one_of(RATES_MBPS), rates.one_of(RATES_MBPS)))
            for u, v in sorted(near + [(v, u) for u, v in near])
        ),
    )
