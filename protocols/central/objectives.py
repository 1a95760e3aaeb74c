"""What is maximised: a common factor, a weighted sum, or the fair utility of program (3)."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from protocols.central.effort import FINE
from protocols.central.master import Goal, Master, Point
from protocols.central.numerics import NO_GAIN, OVERLOAD, WORTH, Vector, require
from scenarios.graph.topology import INTERNET

#: Below this share of what it could send alone, a service's utility is taken as linear.
_LEAST = 1e-8
#: A service that counts for less than this share of the one that counts most waits for a later pass.
_VISIBLE = 5e-5
#: The logarithm of the steepest slope that a piece may have, relative to WORTH.
_STEEPEST = 5.0
#: A rate this near its floor, relatively, is at it.
_AT_FLOOR = 1e-8


class Priority(NamedTuple):
    """A service counts `factor` times as much while its rate is below its entry in `floors`."""

    floors: Vector
    factor: float

    def below(self, rates: Vector) -> Vector:
        """The factor on the marginal utility just below each of `rates`."""
        return np.where(rates <= self.floors * (1 + _AT_FLOOR), self.factor, 1.0)

    def above(self, rates: Vector) -> Vector:
        return np.where(rates < self.floors * (1 - _AT_FLOOR), self.factor, 1.0)


def common_factor(master: Master, shape: Vector, stage: str, enough: float = np.inf) -> float:
    """The largest factor by which the rates `shape` fit; or `enough`, if that does."""
    guess = 1 / float((shape / master.alone).max())
    asked = shape > 0
    goal = Goal(
        base=np.zeros(len(shape)),
        pull=sparse.csr_array(guess * shape[:, None]),
        gain=np.array([WORTH]),
        width=np.array([(_ceiling(master)[asked] / shape[asked]).min(initial=enough) / guess]),
        unit=np.where(asked, guess * shape, master.alone),
        worth=guess / WORTH,
    )
    return guess * float(master.maximise(goal, stage).z[0])


def weighted_sum(master: Master, weights: Vector, least: Vector, most: Vector | None, stage: str) -> Vector:
    """Rates between `least` and `most` that maximise `weights @ rates`."""
    most = _ceiling(master) if most is None else np.minimum(most, _ceiling(master))
    unit = np.minimum(master.alone, most)
    return master.maximise(_linear(weights, least, most, unit), stage).rates


def weighted_sum_by_priority(master: Master, weights: Vector, priority: Priority) -> Vector:
    """The same, with each rate in two pieces: up to its floor, and beyond."""
    ceiling, unit = _ceiling(master), master.alone
    floors = np.minimum(priority.floors, ceiling)
    gain = np.append(priority.factor * weights * unit, weights * unit)
    pull = sparse.hstack([sparse.diags_array(unit)] * 2, format="csr")
    width = np.append(floors / unit, (ceiling - floors) / unit)
    goal = Goal(np.zeros(len(unit)), pull, WORTH * gain / gain.max(), width, unit, gain.max() / WORTH)
    return master.maximise(goal, "weighted throughput").rates


def fair_rates(
    master: Master, weights: Vector, floors: Vector, fairness: float, priority: Priority
) -> Vector:
    """Maximise Σ w·x^(1−a)/(1−a), or Σ w·log x at a = 1. A service of weight 0 stays at its floor.

    Services whose terms are lost in the rounding of the others' are solved again with those held.
    """
    rates = np.maximum(floors, master.alone / len(floors))
    least, free = floors, weights > 0
    row_prices = []
    while free.any():
        utility = _Utility(master, np.where(free, weights, 0), least, fairness, priority)
        rates, gradient = utility.maximise(rates)
        row_prices.append(master.row_prices)
        held = free & (utility.importance(rates) >= _VISIBLE * WORTH)
        least, free = np.where(held, rates, least), free & ~held
        if master.precision == FINE:
            with master.keeping_answer():
                utility.verify(rates, gradient)
    if row_prices:
        master.row_prices = row_prices[0]  # Later passes take the rates that count most as given.
    return least


class _Utility:
    """The utility as straight pieces, finest near the last answer, so that each step is a linear program."""

    def __init__(
        self, master: Master, weights: Vector, floors: Vector, fairness: float, priority: Priority
    ) -> None:
        self.master = master
        self.floors = floors
        self.fairness = fairness
        self.priority = priority
        self.curvature = max(fairness, 1)
        self.free = weights > 0
        self.log_weights = np.log(weights, out=np.full(len(weights), -np.inf), where=self.free)
        self.smallest = _LEAST * master.alone
        self.ceiling = np.where(self.free, _ceiling(master), floors)

    def maximise(self, rates: Vector) -> tuple[Vector, Vector]:
        """The optimal rates, and the utility's gradient there."""
        matched = self.master.precision.matched
        radius, finest = 1.0, matched * self.master.precision.pieces / self.curvature
        while True:
            point = self.master.step(self.pieces(rates, radius), "fair rates")
            mismatch = self.mismatch(point, rates)
            if point.optimal and mismatch == 0:
                rescale = np.exp(self.log_top(rates) - self.log_top(point.rates))
                return point.rates, rescale * self.gradient(point, rates)
            moved = np.abs(np.log(self.centre(point.rates) / self.centre(rates))).max()
            wanted = 1.5 * mismatch / self.fairness if moved > matched or not point.optimal else 0
            radius = min(max(wanted, finest), 1 / self.curvature)
            # A rate that fell all at once would dwarf the others in the next program.
            rates = np.maximum(point.rates, rates * np.exp(-4 / self.curvature))

    def centre(self, rates: Vector) -> Vector:
        return np.maximum(rates, self.smallest)

    def slopes(self, at: Vector, rates: Vector) -> Vector:
        """The marginal utility w·x^−a at each row of `at`, scaled so that the top importance is WORTH."""
        logs = np.minimum(self.log_slopes(at) - self.log_top(rates), _STEEPEST - np.log(self.unit(rates)))
        slopes: Vector = WORTH * np.exp(logs)
        return slopes

    def log_top(self, rates: Vector) -> float:
        return float((self.log_slopes(rates) + np.log(self.unit(rates))).max())

    def log_slopes(self, rates: Vector) -> Vector:
        weights = self.log_weights + np.log(self.priority.below(self.centre(rates)))
        return np.asarray(weights - self.fairness * np.log(self.centre(rates)))

    def gradient(self, point: Point, before: Vector) -> Vector:
        """The marginal utilities. A floor with priority has a range of them: the nearest to the price."""
        most, rates = self.slopes(point.rates, before), self.centre(point.rates)
        least = most * self.priority.above(rates) / self.priority.below(rates)
        return np.clip(point.prices, least, most)

    def importance(self, rates: Vector) -> Vector:
        """What each service's variable is worth to the linear program."""
        return self.slopes(rates, rates) * self.unit(rates)

    def unit(self, rates: Vector) -> Vector:
        return np.maximum(rates, 1e-3 * self.master.alone)

    def pieces(self, rates: Vector, radius: float) -> Goal:
        """Even pieces within `radius` of `rates` on a log scale, and ever longer ones beyond."""
        pieces, stretch = self.master.precision.pieces, self.master.precision.stretch
        near = np.linspace(0, radius, pieces + 1)[1:]
        far = radius * stretch ** np.arange(1, np.log(30 / radius) / np.log(stretch))
        offsets = np.concatenate([[-np.inf], -far[::-1], -near[::-1], [0], near, far, [np.inf]])
        ends = np.vstack([np.exp(offsets)[:, None] * self.centre(rates), self.priority.floors])
        ends = np.clip(np.sort(ends, axis=0), self.floors, self.ceiling)
        widths = np.diff(ends, axis=0)
        # A long piece takes its slope near its start, where most of its utility is gained.
        slopes = self.slopes(ends[:-1] + np.minimum(widths / 2, ends[:-1] / self.curvature), rates)
        piece, service = np.nonzero(widths > 0)
        unit = self.unit(rates)
        pull = sparse.csr_array((unit[service], (service, np.arange(len(piece)))), (len(rates), len(piece)))
        gain, width = (slopes * unit)[piece, service], (widths / unit)[piece, service]
        return Goal(self.floors, pull, gain, width, unit, np.exp(min(self.log_top(rates), 600)) / WORTH)

    def mismatch(self, point: Point, before: Vector) -> float:
        """The largest log ratio of marginal utility to price, among the services where they must be equal."""
        unit = self.unit(before)
        wish, price = self.gradient(point, before) * unit, point.prices * unit
        if abs(self.log_top(point.rates) - self.log_top(before)) > 1:
            return np.inf  # The program was scaled for quite other rates.
        above_floor = point.rates > self.floors * (1 + 1e-9) + self.smallest
        gap = np.where(above_floor, np.abs(wish - price), wish - price)
        off = self.free & (gap > self.precision(point.rates) * wish + NO_GAIN)
        return float((gap[off] / np.minimum(wish, price)[off].clip(NO_GAIN)).max(initial=0))

    def precision(self, rates: Vector) -> Vector:
        """How closely each marginal utility can be known; less so for a rate near the solver's tolerance."""
        return self.curvature * (
            self.master.precision.matched + OVERLOAD * self.unit(rates) / self.centre(rates)
        )

    def verify(self, rates: Vector, gradient: Vector) -> None:
        """`rates` are optimal exactly when nothing feasible is better along the utility's gradient."""
        goal = _linear(gradient, self.floors, self.ceiling, self.unit(rates))
        best = self.master.maximise(goal, "verifying", relaxed=True).rates
        allowed = FINE.verified * self.curvature * self.importance(rates).sum()
        require((gradient * (best - rates)).sum() <= 10 * allowed, "the optimality test")


def _linear(weights: Vector, least: Vector, most: Vector, unit: Vector) -> Goal:
    gain = weights * unit
    pull = sparse.diags_array(unit, format="csr")
    return Goal(least, pull, WORTH * gain / gain.max(), (most - least) / unit, unit, gain.max() / WORTH)


def _ceiling(master: Master) -> Vector:
    """A rate that each service cannot reach: twice what can leave its source, or enter a download's home."""
    hops = master.hops
    leaving, entering = (np.bincount(ends, hops.mbps) for ends in (hops.senders, hops.receivers))
    services = master.network.services
    return np.array([2 * (entering if s.source == INTERNET else leaving)[s.owner] for s in services])
