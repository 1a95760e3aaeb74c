"""The exact model: airtime must be a mixture of independent sets of Γ.

Clique rows go most of the way. When they hold, column generation finds the shortest mixture of
independent sets that gives each arc its airtime. If that takes more than the whole time, its prices
are a row that every independent set obeys and this airtime breaks.
"""

import math

import numpy as np
from scipy import sparse

from protocols.central.airtime import Cliques, Label
from protocols.central.numerics import Steps, Vector, linear_program
from protocols.central.pool import membership
from protocols.central.sets.bitsets import Arcs, bits_of
from protocols.central.sets.heaviest import heaviest_set, quick_heaviest_set
from scenarios import InputError
from scenarios.graph.topology import Topology

MAX_ARCS = 1_000
#: Work is counted in cells of linear programs, and a search for sets as so many cells an arc.
MAX_WORK = 60_000_000
_SEARCH_WORK = 1_000
#: A mixture may overrun the time by this much.
_OVERRUN = 1e-8
_SETS_A_STEP = 30
_LIFTS_GIVEN_UP = 3


class Exact(Cliques):
    def __init__(self, topology: Topology, steps: Steps) -> None:
        if len(topology.arcs) > MAX_ARCS:
            raise InputError(
                f"the model 'exact' takes at most {MAX_ARCS:,} arcs (links times channels), and this network "
                f"has {len(topology.arcs):,}; 'cliques' bounds it from above and 'lemma1' from below"
            )
        super().__init__(topology, steps)
        self.work = 0

    def spend(self, work: int) -> None:
        self.work += work
        if self.work > MAX_WORK:
            raise InputError(
                "the model 'exact' has used up its budget of search on this network; use fewer services or "
                "channels, or 'cliques', which bounds it from above, or 'lemma1', which bounds it from below"
            )

    def add_costly_rows(self, airtime: Vector) -> bool:
        row = self.schedule(airtime)
        if row is None or (row * airtime).sum() <= 1 + _OVERRUN + self.known_overload(airtime):
            return False
        self.append(sparse.csr_array(self.lift(row)[None, :]), [Label("air")])
        return True

    def overload(self, airtime: Vector) -> float:
        self.schedule(airtime)
        shares = np.array(list(self.mixture.values()))
        supply = membership(list(self.mixture), len(airtime)).T @ shares
        return max(float((airtime - supply).max(initial=0)), float(shares.sum()) - 1)

    def schedule(self, airtime: Vector) -> Vector | None:
        """Make `mixture` carry `airtime`. If none does so in time, give the row that proves it."""
        used = np.flatnonzero(airtime).tolist()
        in_use = set(used)
        starts = [[arc for arc in arcs if arc in in_use] for arcs in self.mixture] + [[arc] for arc in used]
        sets = list(dict.fromkeys(self.rivalry.independent_set(first + used) for first in starts))
        while used:
            self.steps.take(f"scheduling {len(used)} arcs in {len(sets)} independent sets")
            self.spend(len(used) * len(sets))
            holds = membership(sets, len(airtime))[:, used].T
            ones = np.ones(len(sets))
            shares, prices = linear_program(-ones, ones * np.inf, -holds, -airtime[used])
            self.mixture = {
                arcs: share for arcs, share in zip(sets, shares.tolist(), strict=True) if share > 0
            }
            if shares.sum() <= 1 + _OVERRUN:
                break
            weight = {arc: price for arc, price in zip(used, prices.tolist(), strict=True) if price > 1e-10}
            heaviest, better = self.better_sets(weight, used)
            if not (new := [arcs for arcs in better if arcs not in sets]):
                row = np.zeros(len(airtime))
                row[list(weight)] = np.array(list(weight.values())) / heaviest
                return row
            sets += new
        return None

    def better_sets(self, weight: dict[int, float], used: list[int]) -> tuple[float, list[Arcs]]:
        """The greatest weight found, and sets worth more than their time: greedy ones, or else the best."""
        order = sorted(used, key=lambda arc: -weight.get(arc, 0))
        greedy = dict.fromkeys(self.rivalry.independent_set([arc, *order]) for arc in weight)
        worths = (math.fsum(weight.get(arc, 0) for arc in arcs) for arcs in greedy)
        found = sorted(zip(worths, greedy, strict=True), reverse=True)
        if found[0][0] <= 1 + 1e-6:
            self.spend(_SEARCH_WORK * len(weight))
            heaviest, best = heaviest_set(self.rivalry, weight)
            found = [(heaviest, self.rivalry.independent_set([*best, *used]))]
        return found[0][0], [arcs for worth, arcs in found[:_SETS_A_STEP] if worth > 1 + 1e-9]

    def lift(self, row: Vector) -> Vector:
        """Give other arcs the most weight that keeps the row true, so that no path just steps round it."""
        weight = {arc: float(row[arc]) for arc in np.flatnonzero(row).tolist()}
        heavy = bits_of(weight)
        others = np.flatnonzero(row == 0).tolist()
        self.spend(_SEARCH_WORK * len(others))
        too_hard = 0
        for arc in sorted(others, key=lambda arc: -(self.rivalry.rivals(arc) & heavy).bit_count()):
            beside = quick_heaviest_set(self.rivalry, weight, beside=arc, ceiling=1)
            if beside is None:
                too_hard += 1
                if too_hard == _LIFTS_GIVEN_UP:
                    break
            elif beside[0] < 1 - 1e-6:
                row[arc] = weight[arc] = 1 - beside[0]
        return row
