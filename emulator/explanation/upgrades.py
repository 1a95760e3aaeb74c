"""The true gain of the most promising changes: each is made, and the program is solved again."""

import math
from collections import defaultdict
from collections.abc import Sequence

from msgspec import Struct

from emulator.explanation.candidates import Candidate, UpgradeKind
from protocols.central import Solution, solve
from protocols.central.numerics import Progress
from scenarios import InputError, Scenario, override

#: A change that raises the typical rate by less than this share gains nothing.
NOTHING = 1e-5


class Upgrade(Struct, frozen=True, kw_only=True):
    what: str
    kind: UpgradeKind
    nodes: list[str]
    #: The overrides that make the change.
    set: list[str]
    utility_gain: float
    #: The same as a share: how much the weighted geometric mean of the rates rises.
    rate_gain: float
    rates_mbps: dict[str, float]
    floor_scale: float
    below_floor: list[str]


def below_floor(scenario: Scenario, solution: Solution) -> list[str]:
    """The services whose rates are under their floors as written."""
    return [s.id for s in scenario.services if solution.rates_mbps[s.id] < s.qos * s.demand_mbps * (1 - 1e-6)]


class Trials:
    """Candidates, and what became of those that were tried."""

    def __init__(self, scenario: Scenario, before: Solution, candidates: Sequence[Candidate]) -> None:
        self.scenario, self.before = scenario, before
        self.waiting = list(candidates)
        #: Best first.
        self.upgrades: list[Upgrade] = []
        self.no_gain: list[str] = []
        #: What could not be made or solved, and why.
        self.refused: dict[str, str] = {}
        self._gains: defaultdict[UpgradeKind, list[float]] = defaultdict(list)

    def run(self, solves: int, progress: Progress | None) -> None:
        total = min(solves, len(self.waiting))
        for done in range(total):
            candidate = max(self.waiting, key=self._urgency)
            self.waiting.remove(candidate)
            if progress:
                progress(f"trying {candidate.what}", done, total)
            self._gains[candidate.kind].append(self._try(candidate))
        self.upgrades.sort(key=lambda upgrade: -round(upgrade.utility_gain, 6))

    def _urgency(self, candidate: Candidate) -> tuple[bool, int, float]:
        """Kinds take turns with candidates that could be their best. Then the most promising follow."""
        gains = self._gains[candidate.kind]
        could_be_best = candidate.promise > max(gains, default=0)
        return could_be_best, -len(gains) * could_be_best, candidate.promise

    def _try(self, candidate: Candidate) -> float:
        try:
            after = solve(override(self.scenario, candidate.overrides), model=self.before.model)
        except InputError as error:
            self.refused[candidate.what] = str(error)
            return 0.0
        assert self.before.utility is not None
        gain = 0.0 if after.utility is None else after.utility - self.before.utility
        rate_gain = math.expm1(gain / math.fsum(service.weight for service in self.scenario.services))
        if rate_gain < NOTHING:
            self.no_gain.append(candidate.what)
            return 0.0
        self.upgrades.append(
            Upgrade(
                what=candidate.what,
                kind=candidate.kind,
                nodes=candidate.nodes,
                set=candidate.overrides,
                utility_gain=gain,
                rate_gain=rate_gain,
                rates_mbps=after.rates_mbps,
                floor_scale=after.floor_scale,
                below_floor=below_floor(self.scenario, after),
            )
        )
        return gain
