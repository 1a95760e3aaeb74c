"""The three-dimensional conflict graph Γ, held sparsely, and the scheduling rows drawn from it.

Two tuples conflict if they share a radio, or if they use one channel and the receiver of either is
within interference range of the other's sender. Rows are matrices R with `R @ airtime <= 1`.
"""

from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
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
    return int((radios[topology.arc_senders] * radios[topology.arc_receivers]).sum())


def radio_tuples(topology: Topology) -> list[RadioTuple]:
    """The vertices of Γ, sorted."""
    return [
        RadioTuple(arc, tx, rx)
        for arc, (link, _) in enumerate(topology.arcs)
        for tx in range(topology.radios[topology.links[link][0]])
        for rx in range(topology.radios[topology.links[link][1]])
    ]


def channel_conflicts(topology: Topology) -> sparse.csr_array:
    """Arcs × arcs: true where two arcs conflict on their channel, and on the diagonal."""
    channels, width = topology.channels, len(topology.ids) * topology.channels
    sends = _one_hot(topology.arc_senders * channels + topology.arc_channels, width)
    receives = _one_hot(topology.arc_receivers * channels + topology.arc_channels, width)
    reach = sparse.kron(topology.reach, sparse.eye_array(channels, dtype=bool), format="csr").astype(bool)
    disturbs = sends @ reach @ receives.T
    return _tidy(disturbs + disturbs.T)


def tuple_conflicts(topology: Topology) -> sparse.csr_array:
    """Γ itself over `radio_tuples`: true where two tuples conflict, and on the diagonal."""
    arc, tx, rx = np.array(radio_tuples(topology), dtype=np.intp).reshape(-1, 3).T
    first_radio = np.cumsum([0, *topology.radios])
    uses = _one_hot(first_radio[topology.arc_senders[arc]] + tx, first_radio[-1])
    uses = uses + _one_hot(first_radio[topology.arc_receivers[arc]] + rx, first_radio[-1])
    of_arc = _one_hot(arc, len(topology.arcs))
    return _tidy(of_arc @ channel_conflicts(topology) @ of_arc.T + uses @ uses.T)


def lemma1_rows(topology: Topology) -> sparse.csr_array:
    """Constraint (3f) with one row an arc, for flows spread evenly over an arc's radio pairs.

    An entry is 1 for a conflict on the channel, and otherwise the chance that two tuples of the two
    arcs share a radio: 1 − Π(1 − 1/radios) over the nodes that they have in common.
    """
    touches = _ends(topology).astype(float)
    share = 1 / np.array(topology.radios)
    total = touches @ sparse.diags_array(share) @ touches.T
    squares = touches @ sparse.diags_array(share**2) @ touches.T
    # At most two nodes are shared, and 1 − (1 − a)(1 − b) = (a + b) − ((a + b)² − (a² + b²)) / 2.
    radio = total - (total.multiply(total) - squares) / 2
    return _tidy(channel_conflicts(topology).astype(float).maximum(radio))


def clique_rows(topology: Topology) -> sparse.csr_array:
    """One row for each maximal clique of same-channel conflicts, then one for each node's radios."""
    import networkx as nx

    graph = nx.from_scipy_sparse_array(sparse.triu(channel_conflicts(topology), k=1))
    cliques = sorted(sorted(clique) for clique in islice(nx.find_cliques(graph), MAX_CLIQUES + 1))
    if len(cliques) > MAX_CLIQUES:
        raise InputError(
            f"the conflict graph has more than {MAX_CLIQUES:,} maximal cliques; use the model 'lemma1'"
        )
    radios = sparse.csr_array(sparse.diags_array(1 / np.array(topology.radios)) @ _ends(topology).T)
    in_use = np.flatnonzero(np.diff(radios.indptr))
    return _tidy(sparse.vstack([_membership(cliques, len(topology.arcs)), radios[in_use]]))


def scheduling_rows(topology: Topology, model: Model) -> sparse.csr_array:
    if not topology.arcs:
        return sparse.csr_array((0, 0))
    return lemma1_rows(topology) if model == "lemma1" else clique_rows(topology)


def _ends(topology: Topology) -> sparse.csr_array:
    nodes = len(topology.ids)
    return _one_hot(topology.arc_senders, nodes) + _one_hot(topology.arc_receivers, nodes)


def _one_hot(columns: ArrayLike, width: int) -> sparse.csr_array:
    at = np.asarray(columns, dtype=np.int32)
    starts = np.arange(len(at) + 1, dtype=np.int32)
    return sparse.csr_array((np.ones(len(at), dtype=bool), at, starts), shape=(len(at), width))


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
