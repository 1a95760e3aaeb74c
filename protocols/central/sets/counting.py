"""The number of maximal independent sets of Γ, counted without listing them.

Arcs are taken or passed over one by one, in a sweep across the network. Choices that leave the same
situation are merged, with a count of the ways to reach it. A taken arc counts once for each pair of
radios that is free for it. An arc that was passed over must be blocked by a later one.
"""

from dataclasses import replace

import numpy as np

from protocols.central.numerics import Progress
from protocols.central.sets.bitsets import Rivalry, members
from scenarios import InputError, Network
from scenarios.graph.topology import Topology

MAX_ARCS = 2_000
MAX_SITUATIONS = 1_500_000

#: The arcs that are neither taken nor blocked, and the nodes among their ends, once for each busy radio.
Situation = tuple[int, tuple[int, ...]]


def count_independent_sets(network: Network, *, progress: Progress | None = None) -> int:
    """How many maximal independent sets the conflict graph has. Raises `InputError` past the limits."""
    topology = network.topology
    # A cable is in every maximal set, so it does not change their number.
    topology = replace(topology, arcs=tuple(arc for arc in topology.arcs if arc.link not in topology.wired))
    arcs = len(topology.arcs)
    if arcs > MAX_ARCS:
        raise _refusal(f"it has {arcs:,} arcs, and the limit is {MAX_ARCS:,}")
    if not arcs:
        return 1
    sweep = _Sweep(Rivalry(_in_sweep_order(topology)))
    for arc in range(arcs):
        if progress:
            progress(f"counting independent sets: arc {arc + 1} of {arcs}", arc, arcs)
        sweep.decide(arc)
    return sweep.maximal


class _Sweep:
    def __init__(self, rivalry: Rivalry) -> None:
        self.rivalry = rivalry
        #: The ways to reach each situation, under the first arc that it has yet to decide.
        self.waiting: list[dict[Situation, int]] = [{} for _ in rivalry.ends]
        self.waiting[0][rivalry.everything, ()] = 1
        self.reached = 0
        self.maximal = 0
        #: The arcs that could have a part in blocking each arc.
        self.blockers = [
            rivalry.rivals(arc) | rivalry.touching[sender] | rivalry.touching[receiver]
            for arc, (sender, receiver) in enumerate(rivalry.ends)
        ]

    def decide(self, arc: int) -> None:
        rivalry = self.rivalry
        situations, self.waiting[arc] = self.waiting[arc], {}
        for (unblocked, busy), ways in situations.items():
            self.reach(arc + 1, unblocked, busy, ways)
            unblocked &= ~rivalry.rivals(arc)
            for node in rivalry.ends[arc]:
                free = rivalry.radios[node] - busy.count(node)
                ways *= free
                if free == 1:
                    unblocked &= ~rivalry.touching[node]
            still = (node for node in busy + rivalry.ends[arc] if unblocked & rivalry.touching[node])
            self.reach(arc + 1, unblocked, tuple(sorted(still)), ways)

    def reach(self, decided: int, unblocked: int, busy: tuple[int, ...], ways: int) -> None:
        self.reached += 1
        if self.reached > MAX_SITUATIONS:
            raise _refusal(f"the count passed its limit of {MAX_SITUATIONS:,} steps")
        ahead = unblocked >> decided << decided
        if not unblocked:
            self.maximal += ways
        elif ahead and self.blockers[next(members(unblocked))] & ahead:
            situations = self.waiting[next(members(ahead))]
            situations[unblocked, busy] = situations.get((unblocked, busy), 0) + ways


def _in_sweep_order(topology: Topology) -> Topology:
    """The arcs from one end of each group of interfering nodes to the other."""
    from scipy.sparse.csgraph import connected_components, dijkstra

    reach = topology.reach
    group = connected_components(reach, directed=False)[1]
    place = np.zeros(len(group))
    for number in np.unique(group[topology.arc_senders]):
        nodes = np.flatnonzero(group == number)
        end = nodes[dijkstra(reach, False, nodes[0], unweighted=True)[nodes].argmax()]
        at = np.array(topology.positions)[nodes] - topology.positions[end]
        hops = dijkstra(reach, False, end, unweighted=True)[nodes]
        place[nodes] = np.argsort(np.lexsort(((at**2).sum(axis=1), hops)))
    senders, receivers = topology.arc_senders, topology.arc_receivers
    order = np.lexsort((place[senders] + place[receivers], group[senders]))
    return replace(topology, arcs=tuple(topology.arcs[arc] for arc in order))


def _refusal(reason: str) -> InputError:
    return InputError(
        f"this network is too large for its maximal independent sets to be counted: {reason}; "
        "use fewer nodes, channels or radios"
    )
