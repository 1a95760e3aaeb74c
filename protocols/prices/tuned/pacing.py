"""The constants of `tuned`, and how they change with the round and with the age of the values used."""

from typing import NamedTuple

from protocols.exchange.base import Staleness

#: Means and steps are refreshed once in this many rounds.
REFRESH_ROUNDS = 8


class Pacing(NamedTuple):
    #: The weight of the newest value in a running mean.
    k: float
    #: The balance between the steps of prices (times w) and of flows (divided by w).
    w: float
    #: The relaxation of f, x and μ, and of λ.
    rho: float
    rho_rows: float
    #: How far node prices and row prices are drawn back, each round, to where they have been.
    pull: float
    pull_rows: float


def pacing(rounds: int, staleness: Staleness) -> Pacing:
    """For a node that has run this many rounds in its present view."""
    early = 1 / (1 + rounds / 150)
    rho = 1.8 if not staleness[1] else 0.5 / (1 + staleness[1])
    return Pacing(0.7 * early if rounds else 0.0, 4.5 + 35 * early, rho, rho, 0.1 * early, 0.06 * early)
