"""The independent set of greatest weight."""

import math
from collections.abc import Sequence

import numpy as np

from protocols.central.pool import membership
from protocols.central.sets.bitsets import Arcs, Rivalry, members
from scenarios import InputError

_QUICK_BRANCHES = 1_000
_MAX_BRANCHES = 20_000
_NOTHING = 1e-12


def heaviest_set(rivalry: Rivalry, weight: dict[int, float]) -> tuple[float, Arcs]:
    """The greatest weight of an independent set, and such a set."""
    return quick_heaviest_set(rivalry, weight) or _integer_program(rivalry, weight)


def quick_heaviest_set(
    rivalry: Rivalry, weight: dict[int, float], beside: int | None = None, ceiling: float = np.inf
) -> tuple[float, Arcs] | None:
    """The same by branch and bound, or None if that takes long.

    The set must leave room for the arc `beside`, and no set weighs more than `ceiling`.
    """
    allowed, free = rivalry.everything, rivalry.radios
    if beside is not None:
        allowed, free = rivalry.take(beside, allowed, free)
    best: tuple[float, Arcs] = (0.0, ())
    stack = [(best, sorted(weight, key=lambda arc: -weight[arc]), allowed, free)]
    for _ in range(_QUICK_BRANCHES):
        if not stack or best[0] >= ceiling - _NOTHING:
            return best
        (total, taken), arcs, allowed, free = stack.pop()
        best = max(best, (total, taken))
        arcs = [arc for arc in arcs if allowed >> arc & 1]
        if arcs and total + _cover(rivalry, arcs, weight) > best[0] + _NOTHING:
            first, rest = arcs[0], arcs[1:]
            stack.append(((total, taken), rest, allowed, free))
            stack.append(
                ((total + weight[first], (*taken, first)), rest, *rivalry.take(first, allowed, free))
            )
    return None


def _cover(rivalry: Rivalry, arcs: Sequence[int], weight: dict[int, float]) -> float:
    """A bound: split the arcs, heaviest first, into cliques; a set has at most one arc of each."""
    joinable: list[int] = []
    total = 0.0
    for arc in arcs:
        for index, bits in enumerate(joinable):
            if bits >> arc & 1:
                joinable[index] &= rivalry.rivals(arc)
                break
        else:
            joinable.append(rivalry.rivals(arc))
            total += weight[arc]
    return total


def _integer_program(rivalry: Rivalry, weight: dict[int, float]) -> tuple[float, Arcs]:
    from scipy.optimize import Bounds, LinearConstraint, milp

    arcs = list(weight)
    cliques = list(rivalry.cliques_among(arcs))
    groups = cliques + [list(members(touching)) for touching in rivalry.touching]
    most = [1] * len(cliques) + list(rivalry.radios)
    scale = 1e5 / max(weight.values())  # HiGHS stops within an absolute gap.
    result = milp(
        -scale * np.array(list(weight.values())),
        constraints=LinearConstraint(membership(groups, len(rivalry.ends))[:, arcs], ub=most),
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0, "node_limit": _MAX_BRANCHES, "presolve": False},
    )
    if result.status != 0:
        raise InputError("the model 'exact' is too hard on this network; use 'cliques' or 'lemma1'")
    best = tuple(arc for arc, chosen in zip(arcs, result.x, strict=True) if chosen > 0.5)
    return math.fsum(weight[arc] for arc in best), best
