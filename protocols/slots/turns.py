"""Under `tdma` access: whose turn each slot is. Slot number `n` is turn `n % len(turns)`."""

from collections.abc import Sequence
from itertools import pairwise
from math import gcd

from protocols.backbone import Backbone
from protocols.slots.control import Windows
from protocols.slots.superframe import Superframe
from scenarios.graph.topology import Topology, hops_from

Neighbours = Sequence[Sequence[int]]


def control_turns(topology: Topology, frame_slots: int = 100) -> tuple[tuple[int, ...], ...]:
    """The nodes that send in each slot of a cycle. Every node has at least one turn.

    Two nodes share a turn only if neither is, or disturbs, a neighbour of the other, so every broadcast
    reaches all of its sender's neighbours. Turns go up a tree of relays and down again, so a value can
    cross the whole mesh in one cycle. The cycle's length has no factor in common with 10 or with
    `frame_slots`, so control slots at any spacing visit every turn.
    """
    rivals, relays = rivals_of(topology), Backbone(topology.neighbours).relays
    parents = _tree(topology.neighbours, relays)
    turns: list[set[int]] = []

    def place(node: int, earliest: int) -> int:
        for turn in range(earliest, len(turns)):
            if turns[turn].isdisjoint(rivals[node]):
                turns[turn].add(node)
                return turn
        turns.append({node})
        return len(turns) - 1

    after = [0] * len(rivals)
    inner = {parent for node, parent in parents.items() if parent != node}
    inwards = list(reversed(parents))
    for node in sorted(inwards, key=inner.__contains__):
        sent = place(node, after[node])
        after[parents[node]] = max(after[parents[node]], sent + 1)
    for node, parent in parents.items():
        if node != parent and node in inner:
            after[node] = place(node, after[parent]) + 1
    while gcd(len(turns), 10 * frame_slots) > 1:
        turns.append(set())
    _fill(turns, rivals, relays)
    return tuple(tuple(sorted(turn)) for turn in turns)


def longest_wait_ns(cycle: int, frame: Superframe) -> int:
    """For a node with one turn in a cycle of so many, while it keeps to this frame's control slots."""
    control = Windows.of(frame).control
    usable = [laps for laps in range(frame.slots + 1) if laps * cycle in control]
    laps = max((later - earlier for earlier, later in pairwise(usable)), default=1)
    return frame.start_ns(laps * cycle + 1)


def _tree(neighbours: Neighbours, relays: set[int]) -> dict[int, int]:
    """Each node's parent, nearest to the root first. An island's root is its most central relay."""
    onward = [others if node in relays else () for node, others in enumerate(neighbours)]
    parents: dict[int, int] = {}
    for node in range(len(neighbours)):
        if node not in parents:
            roots = sorted(relays.intersection(hops_from(node, neighbours))) or [node]
            root = min(roots, key=lambda root: max(hops_from(root, onward).values()))
            parents[root], queue = root, [root]
            for parent in queue:
                children = [child for child in onward[parent] if child not in parents]
                parents.update(dict.fromkeys(children, parent))
                queue += children
    return parents


def _fill(turns: list[set[int]], rivals: list[set[int]], relays: set[int]) -> None:
    """Give each turn to as many more nodes as it can take: relays first, and those with the fewest."""
    count = [sum(node in turn for turn in turns) for node in range(len(rivals))]
    for turn in turns:
        for node in sorted(range(len(rivals)), key=lambda node: (node not in relays, count[node])):
            if turn.isdisjoint(rivals[node]):
                turn.add(node)
                count[node] += 1


def rivals_of(topology: Topology) -> list[set[int]]:
    """For each node, those with which it cannot share a turn, itself among them."""
    heard = topology.adjacency
    spoils = (topology.reach + heard) @ heard
    return [set(row) for row in (spoils + spoils.T).tolil().rows]
