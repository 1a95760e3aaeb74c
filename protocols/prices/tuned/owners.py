"""The scheduling rows that `tuned` prices, one column an arc, and who owns each."""

import numpy as np

from protocols.prices.coupling import Rows
from scenarios.graph.conflicts import scheduling_rows
from scenarios.graph.topology import Topology
from scenarios.settings import Model


def arc_rows(topology: Topology, model: Model) -> Rows:
    """A row of Lemma 1 belongs to its arc's link; a clique's to the sender with most neighbours in it."""
    matrix, arcs = scheduling_rows(topology, model), np.arange(len(topology.arcs))
    if model == "lemma1":
        return Rows(matrix, arcs, arcs, topology.arc_senders)
    owners = []
    for members in np.split(matrix.indices, matrix.indptr[1:-1]):
        senders = set(topology.arc_senders[members].tolist())
        owners.append(
            max(sorted(senders), key=lambda node: len(senders.intersection(topology.neighbours[node])))
        )
    return Rows(matrix, arcs, np.full(len(owners), -1), np.array(owners))
