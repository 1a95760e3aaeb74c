"""The limits on a scenario's size, counted without building what they guard."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from scenarios import limits
from scenarios.graph.network import rated_links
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
    could_exceed = len(scenario.nodes) ** 2 * settings.channels > limits.MAX_LINKS
    if settings.interference_hops is None and could_exceed:
        tree = _tree(scenario)
        ranges = [settings.range_m, settings.interference_m]
        heard, disturbed = (tree.count_neighbors(tree, metres) - tree.n for metres in ranges)
        if scenario.links is None:
            links = heard
            require_at_most(links, limits.MAX_LINKS, "links within range_m", _THIN_OUT)
        require_at_most(
            max(heard, disturbed) / 2, limits.MAX_NEAR_PAIRS, "pairs of nodes in range", _THIN_OUT
        )
        if scenario.medium.reception == "sinr":
            felt = tree.count_neighbors(tree, scenario.medium.horizon_m) - tree.n
            remedy = "lower medium.tx_dbm or medium.neglect_db, or raise medium.path_loss_exponent"
            require_at_most(felt / 2, limits.MAX_NEAR_PAIRS, "pairs of nodes that feel each other", remedy)
    require_at_most(links * settings.channels, limits.MAX_TUPLES, "links × channels", "use fewer channels")


def check_conflicts(scenario: Scenario) -> None:
    """What is counted from the arcs of each link, without listing them."""
    settings, nodes = scenario.network, len(scenario.nodes)
    links, mbps = rated_links(scenario)
    senders, receivers = ends = np.array(links, dtype=np.intp).reshape(-1, 2).T
    arcs = np.array([len(rates) - rates.count(0.0) for rates in mbps], dtype=float)
    flows = len(scenario.services) * arcs.sum()
    if scenario.links:
        on_air = np.array([not link.wired for link in scenario.links])
        senders, receivers = ends = ends[:, on_air]
        arcs = arcs[on_air]
    radios = np.array([node.radios or settings.radios for node in scenario.nodes])
    tuples = (arcs * radios[senders] * radios[receivers]).sum()
    require_at_most(tuples, limits.MAX_TUPLES, "tuples", "use fewer radios or channels")
    require_at_most(flows, limits.MAX_FLOWS, "flows (services × arcs)", "merge some services")
    sent, received = (np.bincount(end, arcs, nodes).astype(float) for end in ends)
    require_at_most(((sent + received) ** 2).sum(), limits.MAX_CONFLICTS, "conflicts of arcs", _THIN_OUT)
    # Arcs are taken to be spread evenly over the channels.
    sent /= settings.channels
    if settings.interference_hops is not None:
        _check_within_hops(ends, settings.interference_hops, sent, received)
    elif sent.sum() * received.sum() > limits.MAX_CONFLICTS:
        tree = _tree(scenario)
        pairs = tree.count_neighbors(tree, settings.interference_m, weights=(sent, received))
        require_at_most(pairs, limits.MAX_CONFLICTS, "conflicts of arcs", _THIN_OUT)


def _tree(scenario: Scenario) -> Any:
    """Slow to import, so only a network that is large enough to pass a limit waits for it."""
    from scipy.spatial import cKDTree

    return cKDTree([(node.x, node.y) for node in scenario.nodes])


def _check_within_hops(
    ends: NDArray[np.intp], hops: int, sent: NDArray[np.float64], received: NDArray[np.float64]
) -> None:
    """Count pairs of arcs whose second ends within `hops` of the first's sender, until there are too many."""
    nodes = len(sent)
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
        pairs += float((sent[first : first + _ROWS_AT_ONCE] * (reach @ received)).sum())
        require_at_most(near / 2, limits.MAX_NEAR_PAIRS, "pairs of nodes in range, at least", _THIN_OUT)
        require_at_most(pairs, limits.MAX_CONFLICTS, "conflicts of arcs, at least", _THIN_OUT)
