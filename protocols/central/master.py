"""Linear programs over the rates that a network can carry, by generating paths and rows.

A full program has a flow for each service and arc, and a dense row for each arc, yet its optimum
uses a few paths and is held by a few rows. So HiGHS gets only those that have mattered so far. After
each solve, rows that the answer breaks and paths that its prices favour are added, until there are none.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from scipy import sparse

from protocols.central.airtime import Airtime, Label
from protocols.central.effort import FINE
from protocols.central.numerics import NO_GAIN, WORTH, Vector, linear_program, require
from protocols.central.pool import Pool, membership
from protocols.central.routes import Hops, Router
from protocols.central.sets.bitsets import Arcs
from scenarios import Network


class Goal(NamedTuple):
    """Maximise `gain @ z` over `0 <= z <= width`, where the services get the rates `base + pull @ z`."""

    base: Vector
    pull: sparse.csr_array
    gain: Vector
    width: Vector
    #: The size that each rate is expected to have.
    unit: Vector
    #: What a gain of 1 is in the units of the objective.
    worth: float = 1.0


class Point(NamedTuple):
    """The optimum of a goal over the columns and rows known so far."""

    z: Vector
    rates: Vector
    #: What one more Mb/s of each service would cost.
    prices: Vector
    #: What one more Mb/s on each hop would cost.
    hop_prices: Vector
    row_prices: Vector
    #: No row is broken, known or not, and no path could improve it.
    optimal: bool = False


class Master:
    """Routes every service within a model of airtime. What it learns from one goal serves the next."""

    def __init__(self, network: Network, airtime: Airtime) -> None:
        self.network = network
        self.airtime = airtime
        self.precision = airtime.steps.effort.precision
        self.hops = Hops(network)
        self.router = Router(self.hops)
        self.arcs = len(network.arc_mbps)
        #: Of `rows` at the last optimum, in the units of its objective.
        self.row_prices: Vector = np.zeros(0)
        self.paths: Pool[tuple[int, Arcs]] = Pool()
        self.footprint: Vector = (
            np.append(airtime.rivals(), np.ones(2 * len(network.uplink_mbps))) / self.hops.mbps
        )
        first = self.router.cheapest(self.footprint)[1]
        for service, path in enumerate(first):
            self.paths.add((service, path), lasting=True)
        #: The scale of each rate: what the first path would carry if its hops took turns.
        self.alone: Vector = np.array([1 / (1 / self.hops.mbps[list(path)]).sum() for path in first])
        airtime.add_broken_rows(self.airtime_of(self.flows(2 * self.alone)))

    def rows(self) -> sparse.csr_array:
        """Over the hops: a row for each uplink in each direction, then the known rows of airtime."""
        rows, uplinks = self.airtime.rows, len(self.hops.mbps) - self.arcs
        return sparse.csr_array(
            (
                np.append(np.ones(uplinks), rows.data),
                np.append(self.arcs + np.arange(uplinks), rows.indices),
                np.append(np.arange(uplinks), uplinks + rows.indptr),
            ),
            shape=(uplinks + rows.shape[0], self.arcs + uplinks),
        )

    def labels(self) -> list[Label]:
        return [Label("uplink", node) for node in 2 * self.network.topology.gateways] + self.airtime.labels

    def maximise(self, goal: Goal, stage: str, *, relaxed: bool = False) -> Point:
        """The optimum, proven by its prices. A `relaxed` one may break costly rows, and be too high."""
        while not (point := self.step(goal, stage, relaxed=relaxed)).optimal:
            pass
        value = (goal.gain * point.z).sum()
        require(
            self.bound(goal, point) <= value + self.precision.verified * max(value, WORTH), "the dual bound"
        )
        return point

    def step(self, goal: Goal, stage: str, *, relaxed: bool = False) -> Point:
        """Solve once, then add the rows and paths that the answer calls for."""
        self.airtime.steps.take(f"{stage} over {len(self.paths)} paths")
        point = self.solve(goal)
        grew = self.add_paths(point, goal.unit)
        airtime = self.airtime_of(self.flows())
        broken = self.airtime.add_broken_rows(airtime)
        if self.precision != FINE:
            self.paths.drop_idle(2)
        elif not broken:
            self.paths.drop_idle(8)
        if broken or grew or (not relaxed and self.airtime.add_costly_rows(airtime)):
            return point
        for column in self.paths.amounts:
            self.paths.add(column, lasting=True)  # Whatever rows come later, these paths stay feasible.
        self.row_prices = goal.worth * point.row_prices
        return point._replace(optimal=True)

    def solve(self, goal: Goal) -> Point:
        """The variables are z, and each path's rate in its service's unit."""
        mbps, rows, services = self.hops.mbps, self.rows(), len(goal.base)
        owner = [service for service, _ in self.paths]
        uses = membership([path for _, path in self.paths], len(mbps))
        uses.data *= np.repeat(goal.unit[owner], np.diff(uses.indptr)) / mbps[uses.indices]
        carries = sparse.coo_array((-np.ones(len(owner)), (owner, range(len(owner)))))
        pull = goal.pull.multiply(1 / goal.unit[:, None])
        matrix = sparse.block_array([[pull, carries], [None, rows @ uses.T]])
        free = np.zeros(len(owner))
        limits = np.append(-goal.base / goal.unit, np.ones(rows.shape[0]))
        values, duals = linear_program(
            np.append(goal.gain, free),
            np.append(goal.width, free + np.inf),
            matrix,
            limits,
            self.airtime.steps.effort,
        )
        z, amounts = np.split(values, [len(goal.gain)])
        self.paths.record(amounts * goal.unit[owner])
        prices, row_prices = np.split(duals, [services])
        return Point(z, goal.base + goal.pull @ z, prices / goal.unit, rows.T @ row_prices / mbps, row_prices)

    def add_paths(self, point: Point, unit: Vector) -> bool:
        cost = point.hop_prices
        # Most arcs cost nothing; among equally cheap paths, take the one that disturbs least.
        tie_break = self.footprint * ((1e-13 * cost.max() or 1) / self.footprint.max())
        grew = False
        for service, path in enumerate(self.router.cheapest(cost + tie_break)[1]):
            enough = point.prices[service] * (1 - self.precision.saving)
            if (enough - cost[list(path)].sum()) * unit[service] > NO_GAIN:
                grew |= self.paths.add((service, path))
        return grew

    def bound(self, goal: Goal, point: Point) -> float:
        """What no routing can beat, by weak duality over all arcs. It holds whatever the prices are."""
        distance = self.router.cheapest(point.hop_prices)[0]
        surplus = np.maximum(goal.gain - goal.pull.T @ distance, 0)
        rest = (surplus * goal.width).sum() - (goal.base * distance).sum()
        return float(point.row_prices.sum() + rest)

    @contextmanager
    def keeping_answer(self) -> Iterator[None]:
        """Programs solved inside leave the last answer, its prices and the columns that it uses, in place."""
        paths, prices = self.paths.amounts, self.row_prices
        yield
        self.row_prices = prices
        self.paths.restore(paths)

    def flows(self, rates: Vector | None = None) -> Vector:
        """Services × hops, in Mb/s: the last answer's paths, scaled to carry exactly `rates` if given."""
        flows = np.zeros((len(self.network.services), len(self.hops.mbps)))
        carried = np.zeros(len(flows))
        for (service, path), amount in self.paths.amounts.items():
            flows[service, list(path)] += amount
            carried[service] += amount
        if rates is None:
            return flows
        for service, path in self.paths:
            if carried[service] == 0:  # The solver takes a tiny rate for none.
                flows[service, list(path)] = carried[service] = 1
        return flows * (rates / carried)[:, None]

    def airtime_of(self, flows: Vector) -> Vector:
        return np.asarray(flows.sum(axis=0)[: self.arcs] / self.network.arc_mbps)
