"""Contention cases: those for which the tests keep ns-3's results, and fresh ones of the same kinds."""

import json
from math import cos, sin, sqrt, tau
from random import Random
from typing import Any

from benchmarks.processes import ROOT

Case = dict[str, Any]
BROADCAST, NOBODY = -1, -2
#: Away from the edges, a node of a mesh has 6 neighbours on average.
NODES_PER_KM2 = 30


def recorded() -> dict[str, Case]:
    return json.loads((ROOT / "tests" / "air" / "ns3.json").read_text("utf-8"))


def mesh(nodes: int, seed: int, **more: object) -> Case:
    """Broadcasters, scattered over a square. The first two are neighbours, as a scenario needs a link."""
    random, side_m = Random(seed), 1000 * sqrt(nodes / NODES_PER_KM2)
    spots = [(random.uniform(0, side_m), random.uniform(0, side_m)) for _ in range(nodes - 1)]
    spots.insert(1, (spots[0][0] + 150, spots[0][1]))
    return {"nodes": [[x, y, BROADCAST, 1] for x, y in spots], "payload": 60, "mbps": 6} | more


def star(senders: int, radius_m: float, **more: object) -> Case:
    """Beyond a radius of 125 m, some of the senders are hidden from each other."""
    ring = [[radius_m * f(tau * n / senders) for f in (cos, sin)] for n in range(senders)]
    return {"nodes": [[0, 0, NOBODY, 0], *([x, y, 0, 1] for x, y in ring)], **more}


def chain(hops: int, **more: object) -> Case:
    return {
        "nodes": [[200 * n, 0, n + 1 if n < hops else NOBODY, int(n == 0)] for n in range(hops + 1)],
        **more,
    }


def fresh() -> dict[str, Case]:
    """None of these has been used to tune the medium."""
    return {
        "mesh-30": mesh(30, 5001, poisson=300, payload=120, mbps=12),
        "mesh-long-slot": mesh(15, 5002, poisson=150, payload=300, slot=20),
        "mesh-saturated": mesh(12, 5003, payload=400, mbps=24),
        "unicast-3-short": star(3, 10, payload=200, mbps=12),
        "unicast-8-slow": star(8, 10, payload=1000, mbps=6, slot=20),
        "hidden-3": star(3, 200, payload=500, mbps=24),
        "chain-6": chain(6, payload=1000, mbps=24),
        "sinr-30": mesh(30, 5004, poisson=300, payload=120, mbps=12, reception="sinr"),
        "sinr-saturated": mesh(12, 5005, payload=400, mbps=9, reception="sinr"),
        "sinr-60": mesh(60, 5006, poisson=100, payload=500, mbps=24, reception="sinr"),
    }


def judged(name: str, case: Case) -> tuple[str, float]:
    """The figure that is compared, and how far it may be off: a share absolutely, a goodput relatively."""
    if any(node[2] == BROADCAST for node in case["nodes"]):
        return "reception_share", 0.03 if "reception" in case else 0.02
    return "goodput_mbps", 0.05 if name.startswith("unicast") else 0.12
