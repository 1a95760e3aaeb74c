"""The constants of `tuned`, and how they change with time and with the age of the values used."""

from msgspec import Struct

from protocols.exchange.base import Staleness
from scenarios.settings import ProtocolSettings

#: Means and steps are refreshed once in this many rounds.
REFRESH_ROUNDS = 8
#: The early, bolder settings have half faded after this many rounds of progress.
FADE_ROUNDS = 190
#: They never fade below this share, or the node could not follow a later change.
LEAST_EARLY = 0.35
#: A mean price is at most this many times the present one, so that a former bottleneck is soon forgotten.
MEMORY = 10
#: The relaxation in lockstep.
RHO = 1.9
#: The scale of a node's price, as a share of its commodity's usual price.
PRICE_SHARE = 0.1


class StepParameters(Struct, frozen=True, gc=False):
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
    #: The share of a commodity's usual rate that an unused arc on a shortest route is scaled for.
    seed: float
    #: Whether values are one round old exactly. Only then are flows extrapolated, and prices used relaxed.
    fresh: bool

    @property
    def k_rows(self) -> float:
        return 0.3 * self.k


class StepSchedule:
    """Counts a node's progress, by which its steps grow more careful. No change of the mesh sets it back."""

    def __init__(self, settings: ProtocolSettings) -> None:
        self._lockstep = settings.mode == "lockstep"
        # A clique's row reacts more strongly than Lemma 1's, so it needs more caution with old values.
        self._caution = 2 if settings.model == "cliques" else 1
        self._progress = 0.0
        self._ages = (0.0, 0.0)

    def next(self, staleness: Staleness) -> StepParameters:
        """For the rounds up to the next refresh."""
        gain = 0.25 if self._progress else 1
        near, every = (mean + gain * (age - mean) for mean, age in zip(self._ages, staleness, strict=True))
        self._ages = (near, every)
        steps = self._parameters(0.93 if self._progress else 0)
        self._progress += REFRESH_ROUNDS * (1 if self._lockstep else steps.rho)
        return steps

    def present(self) -> StepParameters:
        """Parameters that size the steps without moving any running mean."""
        return self._parameters(0)

    def _parameters(self, gain: float) -> StepParameters:
        early = max(LEAST_EARLY, 1 / (1 + self._progress / FADE_ROUNDS))
        k, w, seed = gain * early, 5.5 + 17 * early, 0.4 * early * early
        if self._lockstep:
            return StepParameters(k, w, RHO, 0.1 * early, 0.03, 0.22, seed, True)
        near, every = self._ages
        rho = 1 / (1.5 + max(self._caution * every, 3 * near))
        return StepParameters(k * rho, w, rho, 0.1 * early * rho, 0.03 * rho, 0.75, seed, False)
