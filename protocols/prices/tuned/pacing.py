"""The constants of `tuned`, and how they change with time and with the age of the values used."""

from msgspec import Struct

from protocols.exchange.base import Staleness
from scenarios.settings import ProtocolSettings

#: Means and steps are refreshed once in this many rounds.
REFRESH_ROUNDS = 8
#: The early, bolder settings have half faded after this many rounds of progress.
FADE_ROUNDS = 150
#: The relaxation in lockstep.
RHO = 1.8


class Tempo(Struct, frozen=True, gc=False):
    """What holds from one refresh to the next."""

    #: The weight of the newest value in a running mean; 0 at the first refresh.
    k: float
    #: The balance between the steps of prices (times w) and of flows (divided by w).
    w: float
    #: ρ: each variable moves this share of the way to its new value.
    rho: float
    #: How far node prices and row prices are drawn back, each round, to where they have been.
    pull: float
    pull_rows: float
    #: The share of the services' spending that an average row is scaled for.
    row_share: float
    #: Whether values are one round old exactly. Only then are flows extrapolated, and prices used relaxed.
    fresh: bool


class Pacer:
    """A node's clock of progress in its present view."""

    def __init__(self, settings: ProtocolSettings) -> None:
        self._lockstep = settings.mode == "lockstep"
        # A clique's row reacts more strongly than Lemma 1's, so it needs more caution with old values.
        self._caution = 2 if settings.model == "cliques" else 1
        self._progress = 0.0
        self._ages = (0.0, 0.0)

    def next(self, staleness: Staleness) -> Tempo:
        early, first = 1 / (1 + self._progress / FADE_ROUNDS), not self._progress
        if self._lockstep:
            self._progress += REFRESH_ROUNDS
            return Tempo(
                0 if first else 0.7 * early, 4.5 + 35 * early, RHO, 0.1 * early, 0.06 * early, 0.25, True
            )
        gain = 1 if first else 0.25
        near, every = (mean + gain * (age - mean) for mean, age in zip(self._ages, staleness, strict=True))
        self._ages = (near, every)
        rho = 1 / (1.5 + max(self._caution * every, 3 * near))
        self._progress += REFRESH_ROUNDS * rho
        slow = rho * early
        return Tempo(
            0 if first else 0.7 * slow, 4.5 + 22.5 * early, rho, 0.1 * slow, 0.06 * slow, 0.75, False
        )
