"""What is maximised: a common factor, a weighted sum, or the fair utility of program (3)."""

import numpy as np
from scipy import sparse

from protocols.central.master import Goal, Master, Point
from protocols.central.numerics import NO_GAIN, OVERLOAD, VERIFIED, WORTH, Vector, require

#: Near the last answer the utility is cut into this many equal pieces on each side.
_PIECES = 12
#: How closely, relatively, a service's marginal utility must match its price.
_MATCHED = 3e-7
#: Below this share of what it could send alone, a service's utility is taken as linear.
_LEAST = 1e-8
#: A service that counts for less than this share of the one that counts most waits for a later pass.
_VISIBLE = 5e-5
#: The logarithm of the steepest slope that a piece may have, relative to WORTH.
_STEEPEST = 5.0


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
    )
    return guess * float(master.maximise(goal, stage).z[0])


def weighted_sum(master: Master, weights: Vector, least: Vector, most: Vector | None, stage: str) -> Vector:
    """Rates between `least` and `most` that maximise `weights @ rates`."""
    most = _ceiling(master) if most is None else np.minimum(most, _ceiling(master))
    unit = np.minimum(master.alone, most)
    return master.maximise(_linear(weights, least, most, unit), stage).rates


def fair_rates(master: Master, weights: Vector, floors: Vector, fairness: float) -> Vector:
    """Maximise Σ w·x^(1−a)/(1−a), or Σ w·log x at a = 1. A service of weight 0 stays at its floor.

    Services whose terms are lost in the rounding of the others' are solved again with those held.
    """
    rates = np.maximum(floors, master.alone / len(floors))
    least, free = floors, weights > 0
    while free.any():
        utility = _Utility(master, np.where(free, weights, 0), least, fairness)
        rates = utility.maximise(rates)
        held = free & (utility.importance(rates) >= _VISIBLE * WORTH)
        least, free = np.where(held, rates, least), free & ~held
        with master.keeping_answer():
            utility.verify(rates)
    return least


class _Utility:
    """The utility as straight pieces, finest near the last answer, so that each step is a linear program."""

    def __init__(self, master: Master, weights: Vector, floors: Vector, fairness: float) -> None:
        self.master = master
        self.floors = floors
        self.fairness = fairness
        self.curvature = max(fairness, 1)
        self.free = weights > 0
        self.log_weights = np.log(weights, out=np.full(len(weights), -np.inf), where=self.free)
        self.smallest = _LEAST * master.alone
        self.ceiling = np.where(self.free, _ceiling(master), floors)

    def maximise(self, rates: Vector) -> Vector:
        radius, finest = 1.0, _MATCHED * _PIECES / self.curvature
        while True:
            point = self.master.step(self.pieces(rates, radius), "fair rates")
            mismatch = self.mismatch(point, rates)
            if point.optimal and mismatch == 0:
                return point.rates
            moved = np.abs(np.log(self.centre(point.rates) / self.centre(rates))).max()
            wanted = 1.5 * mismatch / self.fairness if moved > _MATCHED or not point.optimal else 0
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
        return self.log_weights - self.fairness * np.log(self.centre(rates))

    def importance(self, rates: Vector) -> Vector:
        """What each service's variable is worth to the linear program."""
        return self.slopes(rates, rates) * self.unit(rates)

    def unit(self, rates: Vector) -> Vector:
        return np.maximum(rates, 1e-3 * self.master.alone)

    def pieces(self, rates: Vector, radius: float) -> Goal:
        """Even pieces within `radius` of `rates` on a log scale, and ever longer ones beyond."""
        near = np.linspace(0, radius, _PIECES + 1)[1:]
        far = radius * 1.6 ** np.arange(1, np.log(30 / radius) / np.log(1.6))
        offsets = np.concatenate([[-np.inf], -far[::-1], -near[::-1], [0], near, far, [np.inf]])
        ends = np.clip(np.exp(offsets)[:, None] * self.centre(rates), self.floors, self.ceiling)
        widths = np.diff(ends, axis=0)
        # A long piece takes its slope near its start, where most of its utility is gained.
        slopes = self.slopes(ends[:-1] + np.minimum(widths / 2, ends[:-1] / self.curvature), rates)
        piece, service = np.nonzero(widths > 0)
        unit = self.unit(rates)
        pull = sparse.csr_array((unit[service], (service, np.arange(len(piece)))), (len(rates), len(piece)))
        return Goal(self.floors, pull, (slopes * unit)[piece, service], (widths / unit)[piece, service], unit)

    def mismatch(self, point: Point, before: Vector) -> float:
        """The largest log ratio of marginal utility to price, among the services where they must be equal."""
        unit = self.unit(before)
        wish, price = self.slopes(point.rates, before) * unit, point.prices * unit
        if abs(self.log_top(point.rates) - self.log_top(before)) > 1:
            return np.inf  # The program was scaled for quite other rates.
        above_floor = point.rates > self.floors * (1 + 1e-9) + self.smallest
        gap = np.where(above_floor, np.abs(wish - price), wish - price)
        off = self.free & (gap > self.precision(point.rates) * wish + NO_GAIN)
        return float((gap[off] / np.minimum(wish, price)[off].clip(NO_GAIN)).max(initial=0))

    def precision(self, rates: Vector) -> Vector:
        """How closely each marginal utility can be known; less so for a rate near the solver's tolerance."""
        return self.curvature * (_MATCHED + OVERLOAD * self.unit(rates) / self.centre(rates))

    def verify(self, rates: Vector) -> None:
        """`rates` are optimal exactly when nothing feasible is better along the utility's gradient."""
        gradient = self.slopes(rates, rates)
        goal = _linear(gradient, self.floors, self.ceiling, self.unit(rates))
        best = self.master.maximise(goal, "verifying", relaxed=True).rates
        allowed = VERIFIED * self.curvature * self.importance(rates).sum()
        require((gradient * (best - rates)).sum() <= 10 * allowed, "the optimality test")


def _linear(weights: Vector, least: Vector, most: Vector, unit: Vector) -> Goal:
    gain = weights * unit
    return Goal(
        least, sparse.diags_array(unit, format="csr"), WORTH * gain / gain.max(), (most - least) / unit, unit
    )


def _ceiling(master: Master) -> Vector:
    """A rate that each service cannot reach: twice what its source's arcs carry together."""
    network = master.network
    leaving = np.bincount(network.topology.arc_senders, network.arc_mbps)
    return np.array([2 * leaving[service.source] for service in network.services])
