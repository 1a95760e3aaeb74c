"""A phase of a run, between timed events, and whether it settled."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from emulator.observer.judge import Assessment, Judge
from emulator.phy.account import Account, Overhead
from emulator.result import Phase
from emulator.traffic.outages import Gap
from protocols.agent import MS
from scenarios import TimedEvent

#: Settled means within the tolerance for this many further rounds, at least.
HOLD_ROUNDS = 100


class Streak(NamedTuple):
    """The first of the rounds that have been within the tolerance up to now."""

    round: int
    ns: int
    overhead: Overhead


class PhaseTracker:
    def __init__(
        self,
        judge: Judge,
        events: Sequence[TimedEvent],
        now: int,
        rounds: int,
        account: Account,
    ) -> None:
        self.judge = judge
        self.began_ns = now
        #: The last round that was judged.
        self.last: Assessment | None = None
        self._events, self._account = tuple(events), account
        self._rounds_before = self._round = rounds
        self._bytes_before = account.total().bytes
        self.streak: Streak | None = None

    @property
    def settled(self) -> Streak | None:
        return self.streak if self.streak and self._round - self.streak.round >= HOLD_ROUNDS else None

    def add(self, number: int, now: int, assessment: Assessment, tolerance: float) -> None:
        self.last, self._round = assessment, number
        if not assessment.within(tolerance):
            self.streak = None
        elif self.streak is None:
            self.streak = Streak(number, now, self._account.overhead())

    def close(
        self,
        end: Assessment,
        stopped: list[str],
        solved: bool,
        gaps: Mapping[str, Gap],
        below_floor_ms: dict[str, float],
        quiet_ns: int | None,
    ) -> Phase:
        """`solved` is whether the judge has the optimum of the network as it is now."""
        settled = self.settled
        restored_ns = max(gaps.values(), key=lambda gap: gap.length_ns).ended_ns if gaps else None
        carried = {service.id for service in self.judge.network.services}
        return Phase(
            at_ms=self.began_ns / MS,
            events=self._events,
            rates_mbps=end.rates,
            optimum_mbps=self.judge.optimum if solved else None,
            floor_scale=self.judge.floor_scale,
            stopped=stopped,
            cut_off=[s for s in end.rates if s not in carried and s not in stopped],
            error=end.error if solved else None,
            good_rounds=self._round - self.streak.round + 1 if self.streak else 0,
            settled=settled is not None,
            rounds_to_settle=settled and settled.round - self._rounds_before,
            ms_to_settle=settled and (settled.ns - self.began_ns) / MS,
            bytes_to_settle=settled and settled.overhead.bytes - self._bytes_before,
            outage_ms={service: gap.length_ns / MS for service, gap in gaps.items()},
            below_floor_ms=below_floor_ms,
            restored_ms=None if restored_ns is None else (restored_ns - self.began_ns) / MS,
            quiet_ms=None if quiet_ns is None else (quiet_ns - self.began_ns) / MS,
        )
