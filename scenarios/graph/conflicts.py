"""The three-dimensional conflict graph Γ, held sparsely, and the scheduling rows drawn from it.

Two tuples conflict if they share a radio, or if they use one channel and the receiver of either is
within interference range of the other's sender. Rows are matrices R with `R @ airtime <= 1`.
A cable's arc is one tuple, which holds no radio and conflicts with nothing: its only row is its own.
"""

from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from scenarios.errors import InputError
from scenarios.graph.topology import Topology
from scenarios.settings import Model

MAX_CLIQUES = 20_000


class RadioTuple(NamedTuple):
    """A vertex of Γ: an arc with a sending and a receiving radio."""

    arc: int
    tx_radio: int
    rx_radio: int


def count_tuples(topology: Topology) -> int:
    radios = np.array(topology.radios)
    pairs = radios[topology.arc_senders] * radios[topology.arc_receivers]
    return int(np.where(topology.arc_wired, 1, pairs).sum())


def radio_tuples(topology: Topology) -> list[RadioTuple]:
    """The vertices of Γ, sorted."""
    return [
        RadioTuple(arc, tx, rx)
        for arc, (link, _) in enumerate(topology.arcs)
        for tx in range(1 if link in topology.wired else topology.radios[topology.links[link][0]])
        for rx in range(1 if link in topology.wired else topology.radios[topology.links[link][1]])
    ]


def channel_conflicts(topology: Topology) -> sparse.csr_array:
    """Arcs × arcs: true where two arcs conflict on their channel, and on the diagonal."""
    channels, width = topology.channels, len(topology.ids) * topology.channels
    on_air = ~topology.arc_wired
    sends = _one_hot(topology.arc_senders * channels + topology.arc_channels, width, on_air)
    receives = _one_hot(topology.arc_receivers * channels + topology.arc_channels, width, on_air)
    reach = sparse.kron(topology.reach, sparse.eye_array(channels, dtype=bool), format="csr").astype(bool)
    disturbs = sends @ reach @ receives.T
    return _tidy(disturbs + disturbs.T + sparse.eye_array(len(on_air), dtype=bool))


def tuple_conflicts(topology: Topology) -> sparse.csr_array:
    """Γ itself over `radio_tuples`: true where two tuples conflict, and on the diagonal."""
    arc, tx, rx = np.array(radio_tuples(topology), dtype=np.intp).reshape(-1, 3).T
    first_radio = np.cumsum([0, *topology.radios])
    on_air = ~topology.arc_wired[arc]
    uses = _one_hot(first_radio[topology.arc_senders[arc]] + tx, first_radio[-1], on_air)
    uses = uses + _one_hot(first_radio[topology.arc_receivers[arc]] + rx, first_radio[-1], on_air)
    of_arc = _one_hot(arc, len(topology.arcs))
    return _tidy(of_arc @ channel_conflicts(topology) @ of_arc.T + uses @ uses.T)


def lemma1_rows(topology: Topology) -> sparse.csr_array:
    """Constraint (3f) with one row an arc, for flows spread evenly over an arc's radio pairs.

    An entry is 1 for a conflict on the channel, and otherwise the chance that two tuples of the two
    arcs share a radio: 1 − Π(1 − 1/radios) over the nodes that they have in common.
    """
    touches = _ends(topology).astype(float)
    share = 1 / _radios(topology)
    total = touches @ sparse.diags_array(share) @ touches.T
    squares = touches @ sparse.diags_array(share**2) @ touches.T
    # At most two nodes are shared, and 1 − (1 − a)(1 − b) = (a + b) − ((a + b)² − (a² + b²)) / 2.
    radio = total - (total.multiply(total) - squares) / 2
    return _tidy(channel_conflicts(topology).astype(float).maximum(radio))


def clique_rows(topology: Topology) -> sparse.csr_array:
    """A row for each cable and each maximal clique of same-channel conflicts, then for each node's radios."""
    import networkx as nx

    graph = nx.from_scipy_sparse_array(sparse.triu(channel_conflicts(topology), k=1))
    cliques = sorted(sorted(clique) for clique in islice(nx.find_cliques(graph), MAX_CLIQUES + 1))
    if len(cliques) > MAX_CLIQUES:
        raise InputError(
            f"the conflict graph has more than {MAX_CLIQUES:,} maximal cliques; use the model 'lemma1'"
        )
    radios = sparse.csr_array(sparse.diags_array(1 / _radios(topology)) @ _ends(topology).T)
    in_use = np.flatnonzero(np.diff(radios.indptr))
    return _tidy(sparse.vstack([_membership(cliques, len(topology.arcs)), radios[in_use]]))


def scheduling_rows(topology: Topology, model: Model) -> sparse.csr_array:
    if not topology.arcs:
        return sparse.csr_array((0, 0))
    return lemma1_rows(topology) if model == "lemma1" else clique_rows(topology)


def _radios(topology: Topology) -> NDArray[np.intp]:
    """A node at `NOWHERE` may be listed with none."""
    return np.maximum(1, np.array(topology.radios, dtype=np.intp))


def _ends(topology: Topology) -> sparse.csr_array:
    """Arcs × nodes: true where the arc takes one of the node's radios."""
    nodes, on_air = len(topology.ids), ~topology.arc_wired
    return _one_hot(topology.arc_senders, nodes, on_air) + _one_hot(topology.arc_receivers, nodes, on_air)


def _one_hot(columns: ArrayLike, width: int, kept: ArrayLike = True) -> sparse.csr_array:
    """A row for each of `columns`, true in that column, or empty where not `kept`."""
    at = np.asarray(columns, dtype=np.int32)
    starts = np.arange(len(at) + 1, dtype=np.int32)
    values = np.ones(len(at), dtype=bool) & np.asarray(kept, dtype=bool)
    return _tidy(sparse.csr_array((values, at, starts), shape=(len(at), width)))


def _membership(groups: Iterable[list[int]], width: int) -> sparse.csr_array:
    members = list(groups)
    starts = np.cumsum([0, *map(len, members)])
    at = np.concatenate(members)
    return sparse.csr_array((np.ones(len(at)), at, starts), shape=(len(members), width))


def _tidy(matrix: sparse.sparray) -> sparse.csr_array:
    tidy = sparse.csr_array(matrix)
    tidy.eliminate_zeros()
    tidy.sort_indices()
    return tidy
