"""Random networks, and the conflict rule restated without the code under test."""

import math
from itertools import combinations, permutations
from random import Random

from scenarios import Link, Node, Scenario, Service
from scenarios.settings import NetworkSettings, TdmaSettings


def random_mesh(seed, **tdma):
    """Some links are one-way, some are longer than the interference range, and some channels are dead."""
    random = Random(seed)
    channels, count = random.randint(1, 3), random.randint(3, 10)
    nodes = [
        Node(id=f"n{n}", x=random.uniform(0, 900), y=random.uniform(0, 900), radios=random.randint(1, 3))
        for n in range(count)
    ]
    links = [
        Link(
            sender=a.id, receiver=b.id, mbps=(random.choice([6, 18]), *random.choices([0, 9], k=channels - 1))
        )
        for a, b in permutations(nodes, 2)
        if random.random() < (0.9 if distance(a, b) < 400 else 0.08) or (a.id, b.id) == ("n0", "n1")
    ]
    ends = [random.sample(nodes, 2) for _ in range(random.randint(0, 3))] + [nodes[:2]]
    services = [
        Service(id=f"s{n}", source=a.id, destination=b.id, demand_mbps=random.uniform(0.1, 4), qos=0.3)
        for n, (a, b) in enumerate(ends)
    ]
    return Scenario(
        nodes=tuple(nodes),
        links=tuple(links),
        services=tuple(services),
        network=NetworkSettings(channels=channels, interference_m=random.choice([250, 400, 600])),
        tdma=TdmaSettings(**tdma),
    )


def distance(a, b):
    return math.hypot(a.x - b.x, a.y - b.y)


def broken_slots(scenario, entries):
    """The slots in which two entries share a radio, or one's sender disturbs the other's receiver."""
    node = {n.id: n for n in scenario.nodes}
    linked = {(link.sender, link.receiver) for link in scenario.links or ()}

    def disturbs(one, other):
        near = distance(node[one.sender], node[other.receiver]) <= scenario.network.interference_m
        return one.channel == other.channel and (near or (one.sender, other.receiver) in linked)

    def radios(entry):
        return {(entry.sender, entry.tx_radio), (entry.receiver, entry.rx_radio)}

    by_slot = {}
    for entry in entries:
        by_slot.setdefault(entry.slot, []).append(entry)
    return {
        slot
        for slot, together in by_slot.items()
        for a, b in combinations(together, 2)
        if radios(a) & radios(b) or disturbs(a, b) or disturbs(b, a)
    }
