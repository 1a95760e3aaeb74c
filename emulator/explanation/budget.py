"""How an explanation answers in bounded time: it counts its work, and solves more coarsely if it must."""

import math
from contextlib import suppress

from protocols.central import Solution, solve
from protocols.central.effort import FINE, ROUGH, ROUGHEST, Effort, OutOfWorkError
from protocols.central.numerics import Progress
from protocols.central.optimum import Model
from scenarios import Scenario

#: How many changes are tried, unless more upgrades than that are asked for.
SOLVES = 20
#: The work of an explanation with that many changes: under two minutes of CPU, even on a slow machine.
WORK = 40e6
#: Each precision, with the work after which the first solve gives it up for the next.
LADDER = ((FINE, 6e6), (ROUGH, 12e6))


def first_solve(
    scenario: Scenario, model: Model, solves: int, thorough: bool, progress: Progress | None
) -> tuple[Solution, Effort]:
    """The optimum, and the effort that is left for `solves` changes at the same precision.

    The model `exact` is never made coarser. It has limits of its own.
    """
    if thorough or model == "exact":
        return solve(scenario, model=model, progress=progress), Effort()
    left = WORK * solves / SOLVES
    for precision, limit in LADDER:
        effort = Effort(precision, limit)
        with suppress(OutOfWorkError):
            solution = solve(scenario, model=model, progress=progress, effort=effort)
            break
        left -= effort.spent
        progress = progress and _coarsely(progress)
    else:
        effort = Effort(ROUGHEST, math.inf)
        solution = solve(scenario, model=model, progress=progress, effort=effort)
    # What is left should be enough for one change, at least.
    return solution, Effort(effort.precision, max(left - effort.spent, 1.3 * effort.spent))


def _coarsely(progress: Progress) -> Progress:
    start = "solving more coarsely, "
    return lambda text, done, total: progress(start + text.removeprefix(start), done, total)
