"""Splits the scheduling rows among the nodes: what each one owns, and whose values it needs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from protocols.exchange.blocks import Vector
from scenarios.graph.conflicts import radio_tuples, scheduling_rows, tuple_conflicts
from scenarios.graph.topology import Indices, Topology
from scenarios.settings import Model


class Rows(NamedTuple):
    """Constraints `matrix @ airtime <= 1`. A column is an arc or one of its tuples."""

    matrix: sparse.csr_array
    column_arcs: Indices
    #: The arc whose link owns each row's price. Both lists of arcs are sorted.
    row_arcs: Indices


def arc_rows(topology: Topology, model: Model) -> Rows:
    """A column for each arc. A row of Lemma 1 belongs to its own arc."""
    matrix, arcs = scheduling_rows(topology, model), np.arange(len(topology.arcs))
    if model == "lemma1" or not topology.arcs:
        return Rows(matrix, arcs, arcs)
    owners = np.array([_central_arc(topology, row) for row in np.split(matrix.indices, matrix.indptr[1:-1])])
    order = np.argsort(owners, kind="stable")
    return Rows(matrix[order], arcs, owners[order])


def _central_arc(topology: Topology, clique: NDArray[np.integer]) -> int:
    """The first arc of the sender that has most neighbours among a clique's senders."""
    senders = topology.arc_senders[clique].tolist()
    among = set(senders)
    central = max(sorted(among), key=lambda node: len(among.intersection(topology.neighbours[node])))
    return int(clique[senders.index(central)])


def tuple_rows(topology: Topology, model: Model) -> Rows:
    """(3f) as printed: a row and a column for each tuple."""
    arcs = np.array([vertex.arc for vertex in radio_tuples(topology)], dtype=np.intp)
    return Rows(tuple_conflicts(topology), arcs, arcs)


class Weights(NamedTuple):
    """A node's own entries of a matrix, against the values of `origins` put end to end."""

    origins: list[int]
    matrix: Vector

    def times(self, heard: Vector) -> Vector:
        # Not `@`: BLAS may add in another order with another number of threads.
        product: Vector = np.einsum("ij,j->i", self.matrix, heard.astype(float))
        return product


class Share(NamedTuple):
    """One node's columns and rows, each in rising order."""

    column_arcs: list[int]
    row_arcs: list[int]
    #: Airtimes heard → the load of each own row.
    load: Weights
    #: Row prices heard → the price of airtime on each own column.
    cost: Weights


def share_out(rows: Rows, topology: Topology) -> list[Share]:
    row_owners, column_owners = topology.arc_senders[rows.row_arcs], topology.arc_senders[rows.column_arcs]
    nodes = len(topology.ids)
    row_order, column_order = (np.argsort(owner, kind="stable") for owner in (row_owners, column_owners))
    matrix = rows.matrix[row_order][:, column_order]
    transposed = sparse.csr_array(matrix.T)
    row_starts, column_starts = (
        np.cumsum([0, *np.bincount(owner, minlength=nodes)]) for owner in (row_owners, column_owners)
    )
    sorted_rows, sorted_columns = row_owners[row_order], column_owners[column_order]
    shares = []
    for node in range(nodes):
        own_rows, own_columns = slice(*row_starts[node : node + 2]), slice(*column_starts[node : node + 2])
        shares.append(
            Share(
                rows.column_arcs[column_order[own_columns]].tolist(),
                rows.row_arcs[row_order[own_rows]].tolist(),
                _weights(matrix, own_rows, sorted_columns, column_starts),
                _weights(transposed, own_columns, sorted_rows, row_starts),
            )
        )
    return shares


def _weights(matrix: sparse.csr_array, own: slice, owners: Indices, starts: Indices) -> Weights:
    """Rows `own` of the matrix, over all the columns of each node that owns one of their entries."""
    bounds = matrix.indptr[own.start : own.stop + 1]
    columns = matrix.indices[bounds[0] : bounds[-1]]
    origins, which = np.unique(owners[columns], return_inverse=True)
    offsets = np.cumsum([0, *(starts[origins + 1] - starts[origins])])
    dense = np.zeros((len(bounds) - 1, offsets[-1]))
    at_row = np.repeat(np.arange(len(dense)), np.diff(bounds))
    dense[at_row, offsets[which] + columns - starts[origins][which]] = matrix.data[bounds[0] : bounds[-1]]
    dense.flags.writeable = False
    return Weights(origins.tolist(), dense)
