"""Linear programs through HiGHS, and the tolerances that the central solvers share."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from protocols.central.effort import FINE, Effort, OutOfWorkError
from scenarios import InputError

Vector = NDArray[np.float64]
Progress = Callable[[str, float, float | None], None]

#: Objectives are scaled to be worth about this much, so that absolute tolerances mean one thing.
WORTH = 100.0
#: The overload of a row, and the gain from a column, that count as none.
OVERLOAD = FINE.overload
NO_GAIN = 1e-10 * WORTH
#: How far, relatively, an answer may be from feasible or from its proven bound.
VERIFIED = FINE.verified
MAX_STEPS = 5_000

#: (tolerance, presolve) of each try. What only just fits can be found infeasible through rounding.
_TRIES = ((1e-9, False), (1e-9, True), (1e-8, False), (1e-7, False), (1e-7, True))


class Steps:
    """Counts the linear programs of one solve, shows them as progress, and ends a search that runs away."""

    def __init__(self, progress: Progress | None, effort: Effort | None = None) -> None:
        self.progress = progress
        self.effort = effort or Effort()
        self.taken = 0

    def take(self, text: str) -> None:
        if self.taken == MAX_STEPS:
            raise OutOfWorkError(
                f"the central optimum was not reached in {MAX_STEPS:,} linear programs; use fewer services, "
                "or a simpler model ('exact' is the hardest, 'lemma1' the simplest)"
            )
        self.taken += 1
        if self.progress:
            self.progress(f"linear program {self.taken}: {text}", self.taken, None)


def linear_program(
    gain: Vector, most: Vector, matrix: sparse.sparray, limits: Vector, effort: Effort | None = None
) -> tuple[Vector, Vector]:
    """Maximise `gain @ v` over `0 <= v <= most` and `matrix @ v <= limits`: v, and each row's price."""
    from scipy.optimize import linprog

    bounds = np.column_stack([np.zeros(len(gain)), most])
    for tolerance, presolve in _TRIES:
        options = {
            "presolve": presolve,
            "primal_feasibility_tolerance": tolerance,
            "dual_feasibility_tolerance": tolerance,
            "maxiter": 20 * sum(matrix.shape) + 1000,
        }
        result = linprog(-gain, matrix, limits, bounds=bounds, method="highs-ds", options=options)
        if effort:  # The constants are fitted to measured times.
            effort.spend(6000 + 3 * len(gain) + result.nit * (matrix.nnz / 800 + len(gain) / 150))
        if result.status == 0:
            break
    require(result.status == 0, "a linear program")
    return np.clip(result.x, 0, most), np.maximum(-result.ineqlin.marginals, 0)


def require(holds: bool, what: str) -> None:
    if not holds:
        raise InputError(
            f"the central optimum could not be verified ({what}); "
            "bring the capacities, demands and weights within fewer powers of ten of each other"
        )
