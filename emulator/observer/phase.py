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
        stopped: list[str],
        now: int,
        rounds: int,
        account: Account,
    ) -> None:
        self.judge = judge
        self.began_ns = now
        #: The last round that was judged.
        self.last: Assessment | None = None
        self._events, self._stopped, self._account = tuple(events), stopped, account
        self._rounds_before = self._round = rounds
        self._bytes_before = account.total().bytes
        self._streak: Streak | None = None

    @property
    def settled(self) -> Streak | None:
        return self._streak if self._streak and self._round - self._streak.round >= HOLD_ROUNDS else None

    def add(self, number: int, now: int, assessment: Assessment, tolerance: float) -> None:
        self.last, self._round = assessment, number
        if not assessment.within(tolerance):
            self._streak = None
        elif self._streak is None:
            self._streak = Streak(number, now, self._account.overhead())

    def close(self, end: Assessment, gaps: Mapping[str, Gap], quiet_ns: int | None) -> Phase:
        settled = self.settled
        restored_ns = max(gaps.values(), key=lambda gap: gap.length_ns).ended_ns if gaps else None
        carried = {service.id for service in self.judge.network.services}
        return Phase(
            at_ms=self.began_ns / MS,
            events=self._events,
            rates_mbps=end.rates,
            optimum_mbps=self.judge.optimum,
            floor_scale=self.judge.floor_scale,
            stopped=self._stopped,
            cut_off=[s for s in end.rates if s not in carried and s not in self._stopped],
            error=end.error,
            good_rounds=self._round - self._streak.round + 1 if self._streak else 0,
            settled=settled is not None,
            rounds_to_settle=settled and settled.round - self._rounds_before,
            ms_to_settle=settled and (settled.ns - self.began_ns) / MS,
            bytes_to_settle=settled and settled.overhead.bytes - self._bytes_before,
            outage_ms={service: gap.length_ns / MS for service, gap in gaps.items()},
            restored_ms=None if restored_ns is None else (restored_ns - self.began_ns) / MS,
            quiet_ms=None if quiet_ns is None else (quiet_ns - self.began_ns) / MS,
        )
