"""Who may send in which control slot."""

from scipy import sparse

from scenarios.graph.topology import Topology


def control_turns(topology: Topology) -> tuple[tuple[int, ...], ...]:
    """The nodes that send in each control slot of a cycle. Every node has at least one turn.

    Two nodes share a turn only if neither is, or disturbs, a neighbour of the other, so every
    broadcast reaches all of its sender's neighbours.
    """
    rivals = _rivals(topology)
    order = sorted(range(len(rivals)), key=lambda node: -len(rivals[node]))
    turns: list[set[int]] = []
    for node in order:
        turn = next((turn for turn in turns if turn.isdisjoint(rivals[node])), None)
        if turn is None:
            turns.append({node})
        else:
            turn.add(node)
    for turn in turns:
        for node in order:
            if turn.isdisjoint(rivals[node]):
                turn.add(node)
    return tuple(tuple(sorted(turn)) for turn in turns)


def _rivals(topology: Topology) -> list[frozenset[int]]:
    nodes = len(topology.ids)
    pairs = [(node, other) for node, others in enumerate(topology.neighbours) for other in (node, *others)]
    heard = sparse.csr_array(([True] * len(pairs), tuple(zip(*pairs, strict=True))), shape=(nodes, nodes))
    spoils = (topology.reach + heard) @ heard
    return [frozenset(row) for row in sparse.lil_array(spoils + spoils.T).rows]
