"""Scheduling constraints that are brought into a program only once an answer breaks them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from heapq import nlargest
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from protocols.central.effort import OutOfWorkError
from protocols.central.numerics import Steps, Vector
from protocols.central.pool import membership
from protocols.central.sets.bitsets import Arcs, Rivalry, members
from scenarios.graph.conflicts import lemma1_rows
from scenarios.graph.topology import Topology

MAX_CLIQUES_IN_USE = 200_000
ROWS_A_STEP = 30

Kind = Literal["air", "radios", "uplink", "cable"]


class Label(NamedTuple):
    """What a row limits, and the node or arc that it belongs to, if there is one."""

    kind: Kind
    node: int | None = None
    arc: int | None = None


class Airtime(ABC):
    """A model of airtime, and those of its rows that are known so far: `rows @ airtime <= 1`."""

    def __init__(self, topology: Topology, steps: Steps) -> None:
        self.steps = steps
        self.rows = sparse.csr_array((0, len(topology.arcs)))
        self.labels: list[Label] = []
        self.wired = topology.arc_wired
        #: The share of the time of each independent set, in a model that finds a schedule.
        self.mixture: dict[Arcs, float] = {}

    @abstractmethod
    def rivals(self) -> Vector:
        """How many arcs each arc disturbs; a first guess at what using it costs."""

    @abstractmethod
    def add_broken_rows(self, airtime: Vector) -> bool:
        """Whether `airtime` broke a row that was not known."""

    @abstractmethod
    def overload(self, airtime: Vector) -> float:
        """By how much the fullest row of all, known or not, is over its limit."""

    def add_costly_rows(self, airtime: Vector) -> bool:
        """Like `add_broken_rows`, for rows so slow to find that they wait until nothing else is added."""
        return False

    def known_overload(self, airtime: Vector) -> float:
        return float((self.rows @ airtime).max(initial=1)) - 1

    def kind_of(self, arc: int) -> Kind:
        return "cable" if self.wired[arc] else "air"

    def append(self, rows: sparse.csr_array, labels: Iterable[Label]) -> None:
        self.labels += labels
        self.rows = sparse.vstack([self.rows, rows], format="csr")


class Lemma1(Airtime):
    """Constraint (3f)."""

    def __init__(self, topology: Topology, steps: Steps) -> None:
        super().__init__(topology, steps)
        self.all_rows = lemma1_rows(topology)
        self.known = np.zeros(len(topology.arcs), dtype=bool)
        steps.effort.spend(self.all_rows.nnz / 10)

    def rivals(self) -> Vector:
        return np.asarray(self.all_rows.sum(axis=0))

    def add_broken_rows(self, airtime: Vector) -> bool:
        load = self.all_rows @ airtime
        broken = np.flatnonzero((load > 1 + self.steps.effort.precision.overload) & ~self.known)
        worst = broken[np.argsort(-load[broken], kind="stable")[:ROWS_A_STEP]]
        if len(worst):
            self.known[worst] = True
            self.append(self.all_rows[worst], (Label(self.kind_of(a), arc=a) for a in worst.tolist()))
        return len(worst) > 0

    def overload(self, airtime: Vector) -> float:
        return float((self.all_rows @ airtime).max(initial=0)) - 1


class Cliques(Airtime):
    """A row for each node's radios, each cable, and each maximal clique found among the arcs in use."""

    def __init__(self, topology: Topology, steps: Steps) -> None:
        super().__init__(topology, steps)
        self.rivalry = Rivalry(topology)
        touching = membership([list(members(arcs)) for arcs in self.rivalry.touching], len(topology.arcs))
        radios = sparse.diags_array(1 / np.maximum(1, topology.radios)) @ touching
        self.append(radios, (Label("radios", node) for node in range(len(topology.ids))))
        self.known: set[Arcs] = set()
        steps.effort.spend(self.rivalry.conflicts.nnz / 20)

    def rivals(self) -> Vector:
        return np.asarray(np.diff(self.rivalry.conflicts.indptr), dtype=float)

    def add_broken_rows(self, airtime: Vector) -> bool:
        most = 1 + self.steps.effort.precision.overload
        broken = [clique for load, clique in self.fullest(airtime) if load > most]
        new = [clique for clique in map(self.rivalry.maximal_clique, broken) if clique not in self.known]
        if new:
            self.steps.effort.spend(3 * sum(map(len, new)))
            self.known.update(new)
            self.append(membership(new, len(airtime)), (Label(self.kind_of(arcs[0])) for arcs in new))
        return bool(new)

    def overload(self, airtime: Vector) -> float:
        return max([self.known_overload(airtime), *(load - 1 for load, _ in self.fullest(airtime))])

    def fullest(self, airtime: Vector) -> list[tuple[float, list[int]]]:
        cliques = self.rivalry.cliques_among(np.flatnonzero(airtime).tolist())
        share = airtime.tolist()

        def loaded(clique: list[int]) -> tuple[float, list[int]]:
            self.steps.effort.spend(10 + len(clique))
            return math.fsum(share[arc] for arc in clique), clique

        fullest = nlargest(ROWS_A_STEP, map(loaded, islice(cliques, MAX_CLIQUES_IN_USE)))
        if next(cliques, None):
            raise OutOfWorkError(
                f"the arcs in use form over {MAX_CLIQUES_IN_USE:,} maximal cliques; use the model 'lemma1'"
            )
        return fullest
