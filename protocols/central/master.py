"""Linear programs over the rates that a network can carry, by generating paths and rows.

A full program has a flow for each service and arc, and a dense row for each arc, yet its optimum
uses a few paths and is held by a few rows. So HiGHS gets only those that have mattered so far. After
each solve, rows that the answer breaks and paths that its prices favour are added, until there are none.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from protocols.central.routes import Path, Router, Vector
from scenarios import InputError, Network

Progress = Callable[[str, float, float | None], None]

#: Goals are scaled to be worth about this much, so that the solver's absolute tolerances mean one thing.
WORTH = 100.0
MAX_STEPS = 5_000
#: The overload of a row, and the gain from a column, that count as none.
OVERLOAD = 1e-9
NO_GAIN = 1e-10 * WORTH
#: How far, relatively, an answer may be from feasible or from its proven bound.
VERIFIED = 1e-6
_ROWS_A_STEP = 30
_IDLE_STEPS = 8


class Goal(NamedTuple):
    """Maximise `gain @ z` over `0 <= z <= width`, where the services get the rates `base + pull @ z`."""

    base: Vector
    pull: sparse.csr_array
    gain: Vector
    width: Vector
    #: The size that each rate is expected to have.
    unit: Vector


class Point(NamedTuple):
    """The optimum of a goal over the paths and rows known so far."""

    z: Vector
    rates: Vector
    #: What one more Mb/s of each service would cost.
    prices: Vector
    #: No row is broken, known or not.
    feasible: bool
    #: Feasible, and no column could improve it.
    optimal: bool


class Pool(dict[Any, Vector]):
    """The columns in use. One that stays idle is dropped, but only once, so that nothing cycles."""

    def __init__(self) -> None:
        super().__init__()
        self.idle: dict[Any, int] = {}
        self.dropped: set[Any] = set()
        self.amounts: dict[Any, float] = {}

    def record(self, amounts: Vector) -> None:
        self.amounts = {key: amount for key, amount in zip(self, amounts.tolist(), strict=True) if amount > 0}

    def drop_idle(self) -> None:
        for key in list(self):
            self.idle[key] = 0 if key in self.amounts else self.idle.get(key, 0) + 1
            if self.idle[key] > _IDLE_STEPS and key not in self.dropped:
                self.dropped.add(key)
                del self[key]


class Master:
    """Routing under `rows @ airtime <= 1`. What it learns from one goal serves the next."""

    def __init__(self, network: Network, rows: sparse.csr_array, progress: Progress | None = None) -> None:
        self.network = network
        self.rows = rows
        self.progress = progress
        self.router = Router(network)
        self.steps = 0
        #: The load that 1 Mb/s on each arc puts on each row.
        self.loads = sparse.csr_array(rows.T.multiply(1 / network.arc_mbps[:, None]))
        self.known = np.zeros(rows.shape[0], dtype=bool)
        self.row_prices = np.zeros(rows.shape[0])
        #: (service, path): the load of 1 Mb/s on each row.
        self.paths = Pool()
        self.pools = [self.paths]
        self.footprint: Vector = self.loads.sum(axis=1)
        for service, path in enumerate(self.router.cheapest(self.footprint)[1]):
            self.add_path(service, path)
            self.paths.dropped.add((service, path))  # So that every service always has a path.
        #: What each service could send alone on its first path: the scale of its rate.
        self.alone: Vector = np.array([1 / load.max() for load in self.paths.values()])

    def add_path(self, service: int, path: Path) -> None:
        load = np.zeros(len(self.known))
        starts, rows, values = self.loads.indptr, self.loads.indices, self.loads.data
        for arc in path:
            load[rows[starts[arc] : starts[arc + 1]]] += values[starts[arc] : starts[arc + 1]]
        self.paths[service, path] = load
        self.known[load.argmax()] = True

    def maximise(self, goal: Goal, stage: str, enough: float = np.inf) -> Point:
        """The optimum, proven by its prices; or the first feasible point that is worth `enough`."""
        while True:
            point = self.step(goal, stage)
            value = (goal.gain * point.z).sum()
            if point.feasible and value >= enough:
                return point
            if point.optimal:
                require(self.bound(goal) <= value + VERIFIED * max(value, WORTH), "a linear program's bound")
                return point

    def step(self, goal: Goal, stage: str) -> Point:
        """Solve once, then add the rows and columns that the answer calls for."""
        self.steps += 1
        if self.steps > MAX_STEPS:
            raise InputError(f"the central optimum was not reached in {MAX_STEPS:,} linear programs")
        if self.progress:
            self.progress(f"{stage}: linear program {self.steps}, {len(self.paths)} paths", self.steps, None)
        z, prices = self.solve(goal)
        feasible = not self.add_broken_rows()
        if feasible:
            for pool in self.pools:
                pool.drop_idle()
        grew = self.add_columns(prices, goal.unit)
        return Point(z, goal.base + goal.pull @ z, prices, feasible, feasible and not grew)

    def solve(self, goal: Goal) -> tuple[Vector, Vector]:
        services, known = len(goal.base), np.flatnonzero(self.known)
        owner = np.array([service for service, _ in self.paths])
        unit = goal.unit[owner]
        loads = np.array([load[known] for load in self.paths.values()]).T * unit
        carries = sparse.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))))
        pull = sparse.diags_array(1 / goal.unit) @ goal.pull
        matrix = sparse.block_array([[pull, -carries], [None, sparse.coo_array(loads)]])
        values, duals = self.solve_with_airtime(goal, matrix, known)
        self.paths.record(values[len(goal.gain) :] * unit)
        self.row_prices = np.zeros(len(self.known))
        self.row_prices[known] = duals[services:]
        return np.clip(values[: len(goal.gain)], 0, goal.width), duals[:services] / goal.unit

    def solve_with_airtime(self, goal: Goal, matrix: sparse.sparray, known: Any) -> tuple[Vector, Vector]:
        return linear_program(goal, matrix, np.ones(len(known)))

    def supply(self) -> Vector:
        """The load that each row may take."""
        return np.ones(len(self.known))

    def airtime_value(self) -> float:
        """The most that the network's airtime is worth at the rows' prices."""
        return float(self.row_prices.sum())

    @contextmanager
    def keeping_answer(self) -> Iterator[None]:
        """Programs solved inside leave the last answer, and the columns that it uses, in place."""
        kept = [(pool.amounts, {key: pool[key] for key in pool.amounts}) for pool in self.pools]
        yield
        for pool, (amounts, columns) in zip(self.pools, kept, strict=True):
            pool.amounts = amounts
            pool.update(columns)

    def add_broken_rows(self) -> bool:
        excess = sum((amount * self.paths[key] for key, amount in self.paths.amounts.items()), -self.supply())
        broken = np.flatnonzero((excess > OVERLOAD) & ~self.known)
        self.known[broken[np.argsort(-excess[broken], kind="stable")[:_ROWS_A_STEP]]] = True
        return len(broken) > 0

    def add_columns(self, prices: Vector, unit: Vector) -> bool:
        cost = self.loads @ self.row_prices
        # Most arcs cost nothing; among equally cheap paths, take the one that disturbs least.
        tie_break = self.footprint * (1e-13 * cost.max() / self.footprint.max())
        before = len(self.paths)
        for service, path in enumerate(self.router.cheapest(cost + tie_break)[1]):
            gain = (prices[service] - cost[list(path)].sum()) * unit[service]
            if gain > NO_GAIN and (service, path) not in self.paths:
                self.add_path(service, path)
        return len(self.paths) > before

    def bound(self, goal: Goal) -> float:
        """What no routing can beat, by weak duality over all arcs. It holds whatever the prices are."""
        distance = self.router.cheapest(self.loads @ self.row_prices)[0]
        surplus = np.maximum(goal.gain - goal.pull.T @ distance, 0)
        return self.airtime_value() + float((surplus * goal.width).sum() - (goal.base * distance).sum())

    def flows(self, rates: Vector) -> Vector:
        """Services × arcs, in Mb/s: the last answer's paths, carrying exactly `rates`."""
        used = dict(self.paths.amounts)
        carried = np.zeros(len(rates))
        for (service, _), amount in used.items():
            carried[service] += amount
        for service, path in self.paths:
            if carried[service] == 0:  # A rate so small that the solver took it for none.
                used[service, path] = carried[service] = 1.0
        flows = np.zeros((len(rates), len(self.network.arc_mbps)))
        for (service, path), amount in used.items():
            flows[service, list(path)] += rates[service] * (amount / carried[service])
        return flows

    def check_fits(self, flows: Vector) -> None:
        load = self.rows @ (flows.sum(axis=0) / self.network.arc_mbps)
        require(bool((load <= self.supply() + VERIFIED).all()), "the scheduling constraints")


def linear_program(goal: Goal, matrix: sparse.sparray, limits: Vector) -> tuple[Vector, Vector]:
    """The values and row prices of a program whose first columns and rows are the goal's."""
    extra = matrix.shape[1] - len(goal.gain)
    cost = np.concatenate([-goal.gain, np.zeros(extra)])
    upper = np.concatenate([goal.width, np.full(extra, np.inf)])
    # Rates that only just fit can be found infeasible by rounding, so later tries give way a little.
    for slack, tolerance, presolve in (
        (0, 1e-9, False),
        (0, 1e-9, True),
        (1e-9, 1e-9, False),
        (1e-7, 1e-7, True),
    ):
        result = linprog(
            cost,
            matrix,
            np.concatenate([-goal.base / goal.unit, limits + slack]),
            bounds=np.column_stack([np.zeros(len(cost)), upper]),
            method="highs-ds",
            options={
                "presolve": presolve,
                "primal_feasibility_tolerance": tolerance,
                "dual_feasibility_tolerance": tolerance,
                "maxiter": 100 * sum(matrix.shape),
            },
        )
        if result.status == 0:
            break
    require(result.status == 0, "a linear program")
    return result.x, np.maximum(-result.ineqlin.marginals, 0)


def require(holds: bool, what: str) -> None:
    if not holds:
        raise InputError(
            f"the central optimum could not be verified ({what}); "
            "bring the capacities, demands and weights within fewer powers of ten of each other"
        )
