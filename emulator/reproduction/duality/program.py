"""Program (4) on tuples: its objective, its dual function and its optimum, for a given centre y."""

from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from protocols.central.numerics import Vector, require
from scenarios import Network
from scenarios.graph.conflicts import radio_tuples, tuple_conflicts

#: How near to a cone's edge the solver may step, in each try. At its usual 0.99 it sometimes stalls.
_STEPS = (0.9, 0.8, 0.6, 0.4)


class Prices(NamedTuple):
    #: Services × nodes: λ1 at a service's source, λ2 at its destination, and λr elsewhere.
    node: Vector
    #: λ3 by service, λe by arc and λt by tuple.
    floor: Vector
    arc: Vector
    conflict: Vector


class Allocation(NamedTuple):
    x: Vector
    #: Services × tuples.
    f: Vector


class Proximal:
    """Maximise Σ w·log x − (c/2)·Σ(f − y)² subject to (3a)–(3g), with the floors as listed."""

    def __init__(self, network: Network, c: float) -> None:
        topology, services = network.topology, network.services
        self.network, self.c = network, c
        self.arcs = np.array([vertex.arc for vertex in radio_tuples(topology)])
        self._senders, self._receivers = topology.arc_senders[self.arcs], topology.arc_receivers[self.arcs]
        self._capacity = network.arc_mbps[self.arcs]
        self._conflicts = tuple_conflicts(topology).astype(float)
        self._sources = np.array([s.source for s in services])
        self._destinations = np.array([s.destination for s in services])
        self._weights = np.array([s.weight for s in services])
        self._floors = np.array([s.floor_mbps for s in services])
        #: (3a) and (3e) imply this bound on a rate, so the dual function may assume it, and stays finite.
        self._most = np.array([network.arc_mbps[topology.arc_senders == s.source].sum() for s in services])

    def utility(self, x: Vector) -> float:
        """The objective of (3)."""
        return float((self._weights * np.log(x)).sum())

    def gap(self, f: Vector, y: Vector) -> float:
        """By how much the objective of (4) lies below that of (3)."""
        return float(self.c / 2 * ((f - y) ** 2).sum())

    def objective(self, allocation: Allocation, y: Vector) -> float:
        return self.utility(allocation.x) - self.gap(allocation.f, y)

    def best_reply(self, prices: Prices, y: Vector) -> Allocation:
        """The rates and flows that maximise the Lagrangian."""
        x = self._weights / np.maximum(self._rate_costs(prices), self._weights / self._most)
        return Allocation(x, np.maximum(0, y + self._flow_gains(prices) / self.c))

    def dual(self, prices: Prices, y: Vector) -> float:
        """The Lagrangian at its maximum. For prices ≥ 0, no feasible allocation has a higher objective."""
        best = self.best_reply(prices, y)
        trade = (self._flow_gains(prices) * best.f).sum() - (self._rate_costs(prices) * best.x).sum()
        limits = (prices.arc * self.network.arc_mbps).sum() + prices.conflict.sum()
        return self.objective(best, y) + float(trade + limits - (prices.floor * self._floors).sum())

    def optimum(self, y: Vector) -> Allocation:
        """A conic solve, accepted only if the dual function at the solver's prices confirms it."""
        for step in _STEPS:
            best, prices, residual = self._solve(y, step)
            if confirmed := residual < 1e-6 and abs(self.dual(prices, y) - self.objective(best, y)) < 1e-5:
                break
        require(confirmed, "program (4)")
        return best

    def _solve(self, y: Vector, step: float) -> tuple[Allocation, Prices, float]:
        """The solver's allocation and prices, and how far from feasible the first is."""
        services, tuples = y.shape
        matrix, limits = self._constraints()
        zeros = np.zeros(tuples + services)
        curvature = np.concatenate([np.full(y.size, self.c), zeros, np.zeros(services)])
        slope = np.concatenate([-self.c * y.ravel(), zeros, -self._weights])
        cones = [clarabel.ZeroConeT(tuples), clarabel.NonnegativeConeT(len(limits) - tuples - 3 * services)]
        cones += [clarabel.ExponentialConeT() for _ in range(services)]
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.direct_solve_method, settings.max_step_fraction = False, "qdldl", step
        square = sparse.csc_matrix(sparse.diags_array(curvature))
        answer = clarabel.DefaultSolver(square, slope, matrix, limits, cones, settings).solve()
        f, _, x, _ = np.split(np.array(answer.x), np.cumsum([y.size, tuples, services]))
        topology = self.network.topology
        sizes = [tuples, services * len(topology.ids), services, len(topology.arcs), tuples]
        _, node, floor, arc, conflict, _ = np.split(np.maximum(answer.z, 0), np.cumsum(sizes))
        prices = Prices(node.reshape(services, -1), floor, arc, conflict)
        return Allocation(x, np.maximum(f, 0).reshape(y.shape)), prices, answer.r_prim

    def _rate_costs(self, prices: Prices) -> Vector:
        own = np.arange(len(self._weights))
        costs: Vector = prices.node[own, self._sources] - prices.node[own, self._destinations] - prices.floor
        return costs

    def _flow_gains(self, prices: Prices) -> Vector:
        drops = prices.node[:, self._senders] - prices.node[:, self._receivers]
        gains: Vector = drops - prices.arc[self.arcs] - self._conflicts @ prices.conflict / self._capacity
        return gains

    def _constraints(self) -> tuple[sparse.csc_matrix, Vector]:
        """Over f, each tuple's airtime, x, and u ≤ log x."""
        services, tuples, nodes = len(self._weights), len(self.arcs), len(self.network.topology.ids)
        each, eye = sparse.eye_array(services), sparse.eye_array(tuples)
        out = (_one_hot(self._senders, nodes) - _one_hot(self._receivers, nodes)).T
        first = nodes * np.arange(services)
        ends = _one_hot(first + self._sources, nodes * services)
        ends = (ends - _one_hot(first + self._destinations, nodes * services)).T
        airtime = sparse.kron(np.ones((1, services)), sparse.diags_array(1 / self._capacity))
        carried = _one_hot(self.arcs, len(self.network.arc_mbps)).T @ sparse.diags_array(self._capacity)
        cone_x, cone_u = (sparse.kron(each, -np.eye(3)[:, [place]]) for place in (2, 0))
        blocks = [
            ([airtime, -eye, None, None], np.zeros(tuples)),
            ([-sparse.kron(each, out), None, ends, None], np.zeros(nodes * services)),  # (3a)–(3c)
            ([None, None, -each, None], -self._floors),  # (3d)
            ([None, carried, None, None], self.network.arc_mbps),  # (3e)
            ([None, self._conflicts, None, None], np.ones(tuples)),  # (3f)
            ([-sparse.eye_array(services * tuples), None, None, None], np.zeros(services * tuples)),  # (3g)
            ([None, None, cone_x, cone_u], np.tile([0.0, 1.0, 0.0], services)),
        ]
        matrix = sparse.csc_matrix(sparse.block_array([row for row, _ in blocks]))
        matrix.eliminate_zeros()
        return matrix, np.concatenate([limits for _, limits in blocks])


def _one_hot(columns: np.typing.ArrayLike, width: int) -> sparse.csr_array:
    return sparse.eye_array(width, format="csr")[np.asarray(columns)]
