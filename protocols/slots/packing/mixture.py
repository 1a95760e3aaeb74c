"""Shares of time for sets of arcs that can send at once, before anything is rounded to slots."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from protocols.slots.packing.board import Arcs
from protocols.slots.packing.routing import Routed

Together = tuple[int, ...]
Mixture = dict[Together, float]

#: Bounds on the search for better sets. They are counts, so that the result does not depend on the machine.
MOST_SEARCHES = 20
NEW_SETS = 12
FIRST_ARCS = 40
#: Airtime below this share of the longest is finished along with the set that leaves it over.
CRUMB = 1e-4
#: The objective: a share of the floors outweighs a share of all rates, which outweighs single rates.
FLOORS_WORTH, SINGLE_WORTH = 100.0, 0.05


def greedy_mixture(arcs: Arcs, airtime: Sequence[float]) -> Mixture:
    """Sets that give every arc its airtime, the most crowded arcs first. They may take longer than 1."""
    crowding = [math.fsum(airtime[rival] for rival in rivals) for rivals in arcs.rivals]
    left = {arc: airtime[arc] for arc in sorted(range(len(arcs)), key=lambda arc: -crowding[arc])}
    crumb = CRUMB * max(airtime, default=0)
    mixture: Mixture = {}
    while left:
        together = arcs.independent(left)
        mixture[together] = share = max(crumb, min(left[arc] for arc in together))
        for arc in together:
            left[arc] -= share
            if left[arc] <= crumb:
                del left[arc]
    return mixture


def best_mixture(
    arcs: Arcs, services: Sequence[Routed], time: float, seeds: Sequence[Together]
) -> tuple[Mixture, list[Routed]] | None:
    """Sets that last `time` in all, and the most of the services that they carry over the same paths.

    Floors come first, then one common share of every rate, then what single services can add. It is
    column generation: link prices from a linear program guide a greedy search for the next sets.
    None if the program cannot be solved.
    """
    program = _Program(arcs, services, time)
    sets = list(dict.fromkeys(arcs.independent([*seed, *range(len(arcs))]) for seed in seeds))
    best = None
    for _ in range(MOST_SEARCHES):
        if (solution := program.solve(sets)) is None:
            break
        shares, flows, worth, price = solution
        best = (
            {s: share for s, share in zip(sets, shares, strict=True) if share > 1e-9},
            program.routed(flows),
        )
        if not (better := [s for s in _better_sets(arcs, worth, price) if s not in sets]):
            break
        sets += better
    return best


def _better_sets(arcs: Arcs, worth: list[float], price: float) -> list[Together]:
    """Sets whose arcs are together worth more than the time that they take, best first."""
    order = sorted(range(len(arcs)), key=lambda arc: -worth[arc])
    firsts = [arc for arc in order[:FIRST_ARCS] if worth[arc] > 0]
    rivalry = [math.fsum(worth[rival] for rival in rivals) or 1.0 for rivals in arcs.rivals]
    modest = sorted(order, key=lambda arc: -worth[arc] / rivalry[arc])
    found = {arcs.independent([first, *rest]) for first in firsts for rest in (order, modest)}
    ranked = sorted((-math.fsum(worth[arc] for arc in together), together) for together in found)
    return [together for loss, together in ranked[:NEW_SETS] if -loss > price * 1.001 + 1e-9]


class _Program:
    """Columns: the share of the floors, the share of the rates, each path, then each set's time.

    A path's variable is a share of its service's rate, and a link's row is in airtime of its fastest
    arc, so the numbers are the same in any unit of rate.
    """

    def __init__(self, arcs: Arcs, services: Sequence[Routed], time: float) -> None:
        self._services = services
        row = {link: number for number, link in enumerate(arcs.of_link)}
        fastest = {link: arcs.mbps[own[0]] for link, own in arcs.of_link.items()}
        self._row_of_arc = np.array([row[link] for link in arcs.ends])
        self._speed = np.array(arcs.mbps) / [fastest[link] for link in arcs.ends]
        cells, column = [], 2
        for number, service in enumerate(services):
            floor, share, cap = (len(row) + 3 * number + offset for offset in range(3))
            cells += [(floor, 0, service.floor / service.rate), (share, 1, 1.0)]
            for path in service.paths:
                cells += [(row[link], column, service.rate / fastest[link]) for link in path if link in row]
                cells += [(floor, column, -1.0), (share, column, -1.0), (cap, column, 1.0)]
                column += 1
        self._limits = np.array([0.0] * len(row) + [0.0, 0.0, 1.0] * len(services) + [time])
        rows, columns, values = zip(*cells, strict=True)
        self._fixed = sparse.csc_array((values, (rows, columns)), shape=(len(self._limits), column))
        self._most = [1.0, 1.0] + [min(1, s.ceilings[path] / s.rate) for s in services for path in s.paths]
        self._gains = np.array([FLOORS_WORTH, 1.0] + [SINGLE_WORTH / len(services)] * (column - 2))

    def solve(self, sets: list[Together]) -> tuple[list[float], list[float], list[float], float] | None:
        """Each set's time, each path's share, what each arc's airtime is worth, and the price of time."""
        from scipy.optimize import linprog

        answer = linprog(
            -np.concatenate([self._gains, np.zeros(len(sets))]),
            A_ub=sparse.hstack([self._fixed, self._columns(sets)]),
            b_ub=self._limits,
            bounds=[(0, most) for most in self._most + [1] * len(sets)],
            method="highs-ds",
            options={"presolve": False},
        )
        if answer.status != 0:
            return None
        prices: NDArray[np.float64] = -answer.ineqlin.marginals
        values, fixed = np.maximum(answer.x, 0).tolist(), len(self._gains)
        return values[fixed:], values[2:fixed], (prices[self._row_of_arc] * self._speed).tolist(), prices[-1]

    def routed(self, shares: list[float]) -> list[Routed]:
        each = iter(shares)
        return [s._replace(paths={path: s.rate * next(each) for path in s.paths}) for s in self._services]

    def _columns(self, sets: list[Together]) -> sparse.csc_array:
        arcs = np.concatenate(sets).astype(np.intp)
        numbers = np.arange(len(sets))
        rows = np.concatenate([self._row_of_arc[arcs], np.full(len(sets), len(self._limits) - 1)])
        columns = np.concatenate([np.repeat(numbers, [len(together) for together in sets]), numbers])
        values = np.concatenate([-self._speed[arcs], np.ones(len(sets))])
        return sparse.csc_array((values, (rows, columns)), shape=(len(self._limits), len(sets)))
