"""How precisely a program is solved, and how much work that may take.

Work is counted, never timed, so that a limit on it ends a search at the same point on a fast machine and
on a slow one. One unit takes about a microsecond of CPU.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from scenarios import InputError


class Precision(NamedTuple):
    """The tolerances of a solve. They are relative, but for `pieces` and `stretch`."""

    #: How closely a service's marginal utility must match its price.
    matched: float
    #: Near the last answer the utility is cut into this many equal pieces on each side.
    pieces: int
    #: Further out, each piece is this many times as long as the one before.
    stretch: float
    #: The overload of a row that counts as none.
    overload: float
    #: A new path must be this much cheaper than the service's present ones.
    saving: float
    #: How far an answer may be from feasible, or from its proven bound.
    verified: float
    #: Floors count as fitting only with this much to spare, since rows found later may take some of it.
    spare: float


FINE = Precision(matched=3e-7, pieces=12, stretch=1.6, overload=1e-9, saving=0, verified=1e-6, spare=0)
#: Under `cliques`, these two also take the short cuts of `protocols.central.rough`.
ROUGH = Precision(matched=5e-3, pieces=4, stretch=3, overload=2e-3, saving=5e-3, verified=0.01, spare=0.02)
ROUGHEST = Precision(matched=0.05, pieces=2, stretch=3, overload=0.02, saving=0.05, verified=0.1, spare=0.1)


class OutOfWorkError(InputError):
    """A solve was given up because it needs more work than it is allowed."""


@dataclass
class Effort:
    """A precision and a limit on work. Several calls of `solve` may share one."""

    precision: Precision = FINE
    limit: float = math.inf
    spent: float = 0.0

    def spend(self, work: float) -> None:
        self.spent += work
        if self.spent > self.limit:
            raise OutOfWorkError("the central optimum needs more work than its limit allows")
