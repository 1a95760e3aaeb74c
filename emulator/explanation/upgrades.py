"""The true gain of the most promising changes: each is made, and the program is solved again."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence

from msgspec import Struct

from emulator.explanation.candidates import Candidate, UpgradeKind
from emulator.explanation.guesses import Guesses
from protocols.central import Solution, solve
from protocols.central.effort import FINE, Effort
from protocols.central.numerics import Progress
from scenarios import InputError, Scenario, override

#: Smaller rises are within the solver's error: those of the typical rate, and those of one node's rate.
NOTHING, NOTHING_FOR_ONE = 1e-5, 1e-3
COARSE_NOTHING, COARSE_NOTHING_FOR_ONE = 0.005, 0.1


class Upgrade(Struct, frozen=True, kw_only=True):
    """One change to the network, and the optimum after it."""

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
    #: In an explanation for one node, the same share for that node's services alone.
    own_gain: float | None = None
    #: Of a cable, in a straight line. None if positions serve for drawing only.
    length_m: float | None = None
    #: The import's guesses about what is changed, such as "the guessed uplink of inn".
    rests_on: list[str] = []

    @property
    def merit(self) -> float:
        """The gain by which it is ranked."""
        return self.rate_gain if self.own_gain is None else self.own_gain


def below_floor(scenario: Scenario, solution: Solution) -> list[str]:
    """The services whose rates are under their floors as written."""
    return [s.id for s in scenario.services if solution.rates_mbps[s.id] < s.qos * s.demand_mbps * (1 - 1e-6)]


class Trials:
    """Candidates, and what became of those that were tried. `own` are the services to help, if not all."""

    def __init__(
        self,
        scenario: Scenario,
        before: Solution,
        candidates: Sequence[Candidate],
        own: Collection[str],
        effort: Effort,
    ) -> None:
        self.scenario, self.before, self.own, self.effort = scenario, before, own, effort
        self.waiting = list(candidates)
        #: Best first.
        self.upgrades: list[Upgrade] = []
        self.no_gain: list[str] = []
        #: What could not be made or solved, and why.
        self.refused: dict[str, str] = {}
        #: Whether the work ran out before the wanted number of changes had been tried.
        self.cut_short = False
        self._guesses = Guesses(scenario)
        self._gains: defaultdict[UpgradeKind, list[float]] = defaultdict(list)

    def run(self, solves: int, progress: Progress | None) -> None:
        total = min(solves, len(self.waiting))
        for done in range(total):
            candidate = max(self.waiting, key=self._urgency)
            text = f"change {done + 1} of {total}: {candidate.what}"
            try:
                self._judge(candidate, self._solve(candidate, progress and _as(progress, text, done, total)))
            except InputError as error:
                if self.effort.spent > self.effort.limit:
                    self.cut_short = True
                    break
                self.refused[candidate.what] = str(error)
                self._gains[candidate.kind].append(0.0)
            self.waiting.remove(candidate)
        self.upgrades.sort(key=lambda upgrade: -round(upgrade.merit, 6))

    def _urgency(self, candidate: Candidate) -> tuple[bool, int, float]:
        """Kinds take turns with candidates that could be their best. Then the most promising follow."""
        gains = self._gains[candidate.kind]
        could_be_best = candidate.promise > max(gains, default=0)
        return could_be_best, -len(gains) * could_be_best, candidate.promise

    def _solve(self, candidate: Candidate, progress: Progress | None) -> Solution:
        changed = override(self.scenario, candidate.overrides)
        return solve(changed, model=self.before.model, progress=progress, effort=self.effort)

    def _judge(self, candidate: Candidate, after: Solution) -> None:
        gain, rate_gain = self._rise(after, self.before.rates_mbps.keys())
        wanted, merit = self._rise(after, self.own) if self.own else (gain, rate_gain)
        self._gains[candidate.kind].append(max(0.0, wanted))
        if self.effort.precision == FINE:
            nothing = NOTHING_FOR_ONE if self.own else NOTHING
        else:
            nothing = COARSE_NOTHING_FOR_ONE if self.own else COARSE_NOTHING
        if merit < nothing:
            self.no_gain.append(candidate.what)
            return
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
                own_gain=merit if self.own else None,
                length_m=self._length_m(candidate),
                rests_on=self._rests_on(candidate),
            )
        )

    def _rise(self, after: Solution, services: Collection[str]) -> tuple[float, float]:
        """How much these services' utility rises, and by what share the geometric mean of their rates."""
        if after.utility is None:
            return 0.0, 0.0
        weights = {s.id: s.weight for s in self.scenario.services if s.id in services}
        old, new = self.before.rates_mbps, after.rates_mbps
        gain = math.fsum(weight * math.log(new[name] / old[name]) for name, weight in weights.items())
        return gain, math.expm1(gain / math.fsum(weights.values()))

    def _length_m(self, candidate: Candidate) -> float | None:
        if candidate.kind != "cable" or not self._guesses.positions_count:
            return None
        return math.dist(*((node.x, node.y) for node in self.scenario.nodes if node.id in candidate.nodes))

    def _rests_on(self, candidate: Candidate) -> list[str]:
        nodes = candidate.nodes
        if candidate.kind == "uplink":
            return self._guesses.among(uplinks=nodes)
        if candidate.kind in ("link", "cable"):
            return self._guesses.among(nodes, [(nodes[0], nodes[1]), (nodes[1], nodes[0])])
        return []


def _as(progress: Progress, text: str, done: int, total: int) -> Progress:
    """Shows each step of one solve as the same step of the search."""
    return lambda *_: progress(text, done, total)
