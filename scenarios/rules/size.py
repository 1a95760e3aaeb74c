"""The limits on a scenario's size, counted without building what they guard."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import cKDTree

from scenarios import limits
from scenarios.graph.conflicts import count_tuples
from scenarios.graph.network import Network
from scenarios.graph.topology import Topology
from scenarios.limits import require_at_most
from scenarios.model import Scenario

_THIN_OUT = "the network is too dense: spread the nodes, or lower the ranges under [network]"
_ROWS_AT_ONCE = 250


def check_counts(scenario: Scenario) -> None:
    """What can be counted before links are made from positions."""
    settings = scenario.network
    require_at_most(len(scenario.nodes), limits.MAX_NODES, "nodes")
    require_at_most(len(scenario.services), limits.MAX_SERVICES, "services", "merge some")
    require_at_most(len(scenario.events), limits.MAX_EVENTS, "events", "remove some")
    links = len(scenario.links or ())
    require_at_most(links, limits.MAX_LINKS, "links")
    if settings.interference_hops is None and scenario.nodes:
        tree = cKDTree([(node.x, node.y) for node in scenario.nodes])
        ranges = [settings.range_m, settings.interference_m]
        heard, disturbed = (tree.count_neighbors(tree, metres) - tree.n for metres in ranges)
        if scenario.links is None:
            links = heard
            require_at_most(links, limits.MAX_LINKS, "links within range_m", _THIN_OUT)
        require_at_most(
            max(heard, disturbed) / 2, limits.MAX_NEAR_PAIRS, "pairs of nodes in range", _THIN_OUT
        )
    require_at_most(links * settings.channels, limits.MAX_TUPLES, "links × channels", "use fewer channels")


def check_conflicts(network: Network) -> None:
    topology = network.topology
    require_at_most(count_tuples(topology), limits.MAX_TUPLES, "tuples", "use fewer radios or channels")
    flows = len(network.services) * len(topology.arcs)
    require_at_most(flows, limits.MAX_FLOWS, "flows (services × arcs)", "merge some services")
    nodes = len(topology.ids)
    sent = np.bincount(topology.arc_senders, minlength=nodes).astype(float)
    received = np.bincount(topology.arc_receivers, minlength=nodes).astype(float)
    require_at_most(((sent + received) ** 2).sum(), limits.MAX_CONFLICTS, "conflicts of arcs", _THIN_OUT)
    # Arcs are taken to be spread evenly over the channels.
    if topology.settings.interference_hops is None:
        tree = cKDTree(topology.positions)
        pairs = tree.count_neighbors(tree, topology.settings.interference_m, weights=(sent, received))
    else:
        pairs = _pairs_within_hops(topology, topology.settings.interference_hops, sent, received)
    require_at_most(pairs / topology.channels, limits.MAX_CONFLICTS, "conflicts of arcs", _THIN_OUT)


def _pairs_within_hops(
    topology: Topology, hops: int, sent: NDArray[np.float64], received: NDArray[np.float64]
) -> float:
    """Pairs of arcs whose second ends within `hops` of the first's sender, a few senders at a time."""
    nodes = len(topology.ids)
    ends = np.array(topology.links, dtype=np.intp).reshape(-1, 2).T
    linked = sparse.csr_array((np.ones(ends.shape[1], dtype=bool), tuple(ends)), shape=(nodes, nodes))
    hop = linked + linked.T + sparse.eye_array(nodes, dtype=bool, format="csr")
    near, pairs = 0, 0.0
    for first in range(0, nodes, _ROWS_AT_ONCE):
        reach = hop[first : first + _ROWS_AT_ONCE]
        for _ in range(hops - 1):
            before, reach = reach.nnz, reach @ hop
            if reach.nnz == before or reach.nnz > 2 * limits.MAX_NEAR_PAIRS + nodes:
                break
        near += reach.nnz - reach.shape[0]
        require_at_most(near / 2, limits.MAX_NEAR_PAIRS, "pairs of nodes in range", _THIN_OUT)
        pairs += float((sent[first : first + _ROWS_AT_ONCE] * (reach @ received)).sum())
    return pairs
