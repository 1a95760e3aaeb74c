"""The observer stands outside the network. It judges each round and says when the run is over.

It only looks: no node ever sees it, and it changes nothing in the network.
"""

from collections.abc import Callable, Sequence

import simpy

from emulator.observer.history import History
from emulator.observer.judge import Assessment, Judge
from emulator.observer.phase import HOLD_ROUNDS, PhaseTracker
from emulator.observer.rounds import Outcome, Rounds
from emulator.observer.tracer import Tracer
from emulator.phy.account import Counts
from emulator.phy.medium import Medium
from emulator.result import Ages, Ending, Phase, Quiet
from emulator.traffic.outages import Outages
from protocols.agent import MS, Holding, nanoseconds
from scenarios import TimedEvent
from scenarios.graph.topology import hops_from
from scenarios.settings import ProtocolSettings, RunSettings

#: A run has stalled after this long without a round or a delivery, or after this many one-hop delays.
STALL_NS = 60_000 * MS
STALL_HOPS = 400
#: Idle overhead is measured over this many heartbeats, from two after the last node fell quiet. It is
#: measured again while slots are still being agreed on.
IDLE_HEARTBEATS = 10
#: Quiet nodes get this many times `protocol.dead_ms`, stretched as their hellos are, to notice an event.
QUIET_PATIENCE = 2
USUAL_MAX_ROUNDS = 20_000
AGES_EVERY = 16
STATE_EVERY = 10


class Observer:
    """`turn_ns` is the longest planned wait for the air, and `hop_ns` the longest that a hop takes."""

    def __init__(
        self,
        medium: Medium,
        outages: Outages,
        tracer: Tracer | None,
        history: History | None,
        run: RunSettings,
        protocol: ProtocolSettings,
        events: Sequence[TimedEvent],
        turn_ns: int,
        hop_ns: int,
        last_round: int | None,
        on_round: Callable[[int], None],
    ) -> None:
        self._medium, self._clock, self._tracer = medium, medium.clock, tracer
        self._run, self._protocol, self._has_events, self._turn_ns = run, protocol, bool(events), turn_ns
        self._last_round, self._on_round, self._outages, self._history = (
            last_round,
            on_round,
            outages,
            history,
        )
        period_ns = nanoseconds(protocol.period_ms)
        self.rounds = Rounds(
            self._clock,
            period_ns,
            self._tracer,
            history is not None and history.with_prices,
            self._judge_round,
            self._check_quiet,
            lambda: self.end("stalled"),
        )
        #: Succeeds when the run ends.
        self.done = self._clock.event()
        self.ending: Ending | None = None
        self.phases: list[Phase] = []
        self.phase: PhaseTracker
        self.quiet: Quiet | None = None
        self.discovered_ns: int | None = None
        self.outcomes: dict[int, Outcome] = {}
        self._last_event_ns = max((nanoseconds(event.at_ms) for event in events), default=0)
        self._events_left = len(events)
        self.max_rounds = run.max_rounds
        self._round_at = 0
        self.quiet_since: int | None = None
        self._ages = [0, 0, 0]  # count, sum, most
        self.stall_ns = max(STALL_NS, STALL_HOPS * max(hop_ns, period_ns))

    def start(self) -> None:
        self._clock.after(nanoseconds(self._run.max_ms), lambda _: self.end("max_ms"))
        self._clock.after(self._last_event_ns + self.stall_ns, self._check_stall)

    def begin_phase(
        self, judge: Judge, events: Sequence[TimedEvent], stopped: list[str], cause: int | None
    ) -> None:
        """Call `close_phase` first, before the events take effect."""
        self.phase = PhaseTracker(
            judge, events, stopped, self._clock.ns, self.rounds.number, self._medium.account
        )
        self._outages.begin_phase(self._clock.ns, (service.id for service in judge.network.services))
        self._events_left -= len(events)
        if self.max_rounds is None and not self._events_left:
            self.max_rounds = self.rounds.number + USUAL_MAX_ROUNDS
        if self._tracer:
            self._tracer.optimum(judge.optimum or {}, judge.floors, judge.floor_scale, cause)
        if events:
            self.rounds.unalign()
        self.quiet_since = None
        self._check_quiet()

    def assess_phase(self) -> Assessment:
        """Its last round. Where none was completed, what the nodes hold now stands for one."""
        last = self.phase.last
        if last is None:
            self.outcomes = {n: Outcome(s.agent.holding(), {}) for n, s in self.rounds.stations.items()}
            last = self.phase.judge.assess(self.holdings.items())
        if last.diverged:
            self.outcomes, last = {}, self.phase.judge.assess(())
        return last

    def close_phase(self, last: Assessment) -> None:
        if self.discovered_ns is None and self._protocol.knowledge == "discovered":
            self.discovered_ns = self._discovery()
        self.phases.append(self.phase.close(last, self._outages.longest(self._clock.ns), self.quiet_since))

    def end(self, ending: Ending) -> None:
        if self.ending is None:
            self.ending = ending
            self.rounds.close()
            if self.rounds.number % STATE_EVERY:
                self._trace_state()
            self.done.succeed()

    @property
    def holdings(self) -> dict[int, Holding]:
        return {node: outcome.holding for node, outcome in self.outcomes.items()}

    @property
    def ages(self) -> Ages | None:
        count, total, most = self._ages
        return Ages(mean=total / count / MS, max=most / MS) if count else None

    def _discovery(self) -> int | None:
        """Since when every node has known the nodes of its true island."""
        views, neighbours = self.rounds.views, self.phase.judge.network.topology.neighbours
        up = self.rounds.stations
        if up and all(node in views and views[node][0] == hops_from(node, neighbours).keys() for node in up):
            return max(views[node][1] for node in up)
        return None

    def _judge_round(self, outcomes: dict[int, Outcome], cause: int | None) -> None:
        number, now, run = self.rounds.number, self._clock.ns, self._run
        holdings = {node: outcome.holding for node, outcome in outcomes.items()}
        assessment = self.phase.judge.assess(holdings.items())
        if assessment.diverged:
            self.rounds.number -= 1  # This round has no usable values.
            self.end("diverged")
            return
        self.outcomes, self._round_at = outcomes, now
        self.phase.add(number, now, assessment, run.tolerance)
        self._medium.fingerprint.add(list(assessment.rates.values()))
        if self._tracer:
            self._tracer.round(number, assessment.rates, assessment[1:], cause)
        if self._history:
            prices, optimum = {n: each.prices for n, each in outcomes.items()}, self.phase.judge.optimum
            self._history.add(number, now, assessment, optimum, self._medium.account.total(), prices)
        if number % STATE_EVERY == 0:
            self._trace_state()
        if number % AGES_EVERY == 0 and not self.rounds.all_quiet:
            self._sample_ages()
        may_stop = run.stop_when_settled and not self._events_left and not self._protocol.quiet
        if may_stop and self.phase.settled:
            self.end("settled")
        elif number == self._last_round:
            self.end("last_round")
        elif self.max_rounds is not None and number >= self.max_rounds:
            self.end("max_rounds")
        else:
            self._on_round(number)

    def _trace_state(self) -> None:
        if self._tracer:
            prices = {node: outcome.prices for node, outcome in self.outcomes.items()}
            self._tracer.state(self.rounds.number, self.holdings, prices)

    def _sample_ages(self) -> None:
        ages = [age for station in self.rounds.stations.values() for _, age in station.agent.ages()]
        count, total, most = self._ages
        self._ages = [count + len(ages), total + sum(ages), max([most, *ages])]

    def _check_stall(self, _: simpy.Event) -> None:
        if self.ending:
            return
        now, medium = self._clock.ns, self._medium
        progress = self._round_at
        if self.rounds.by_timer:
            progress = medium.last_delivery_ns if medium.last_sent_ns > medium.last_delivery_ns else now
        if now - progress >= self.stall_ns and not self.rounds.all_quiet:
            self.end("stalled")
        else:
            self._clock.after(self.stall_ns // 8, self._check_stall)

    # Going quiet.

    def _check_quiet(self) -> None:
        if self.ending:
            return
        if not self.rounds.all_quiet:
            self.quiet_since = self.rounds.pause_at = self.quiet = None
        elif self.quiet_since is None:
            self.quiet_since = self._clock.ns
            # Nothing moves while all are quiet, so further rounds would show nothing new.
            self.rounds.pause_at = self.rounds.number + HOLD_ROUNDS + 1
            self._clock.process(self._watch_idle(self._clock.ns, self.rounds.number))
        self.rounds.keep_ticking()

    def _watch_idle(self, since: int, number: int) -> simpy.events.ProcessGenerator:
        settings, account = self._protocol, self._medium.account
        heartbeat_ns, cost = (
            max(nanoseconds(settings.heartbeat_ms), self._turn_ns),
            account.total(),
        )
        yield self._clock.timeout(2 * heartbeat_ns)
        window_ns, agreeing = IDLE_HEARTBEATS * heartbeat_ns, True
        while agreeing:
            before, about_slots = account.total(), account.frames_of("slot-")
            yield self._clock.timeout(window_ns)
            if self.quiet_since != since or self.ending:
                return
            agreeing = account.frames_of("slot-") > about_slots and self._clock.ns - since < self.stall_ns
        self.quiet = _quiet(since, number, cost, before, account.total(), window_ns)
        if self._has_events:
            noticed_ns = round(QUIET_PATIENCE * heartbeat_ns * settings.dead_ms / settings.hello_ms)
            yield self._clock.timeout(max(0, self.phase.began_ns + noticed_ns - self._clock.ns))
        if self.quiet_since == since and not self._events_left:
            self.end("quiet")


def _quiet(since: int, number: int, cost: Counts, before: Counts, after: Counts, window_ns: int) -> Quiet:
    seconds = window_ns / (1000 * MS)
    return Quiet(
        at_ms=since / MS,
        round=number,
        bytes=cost.bytes,
        idle_frames_per_s=(after.frames - before.frames) / seconds,
        idle_bytes_per_s=(after.bytes - before.bytes) / seconds,
    )
