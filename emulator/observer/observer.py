"""The observer stands outside the network. It judges each round and says when the run is over.

It only looks: no node ever sees it, and it changes nothing in the network.
"""

from collections.abc import Callable, Sequence

import simpy

from emulator.observer.convergence import Convergence
from emulator.observer.history import History
from emulator.observer.judge import Assessment, Judge
from emulator.observer.lossy_links import lossy_link_warnings
from emulator.observer.optimum import MovingOptimum
from emulator.observer.phase import PhaseTracker
from emulator.observer.quiet import QuietWatch
from emulator.observer.rounds import Outcome, Rounds
from emulator.observer.tracer import Tracer
from emulator.observer.tracking import Tracker
from emulator.phy.medium import Medium
from emulator.result import Ages, Ending, Phase, Quiet
from emulator.traffic.outages import Outages
from protocols.agent import MS, Holding, nanoseconds
from scenarios import TimedEvent
from scenarios.dynamics.world import World
from scenarios.graph.timeline import Change
from scenarios.graph.topology import hops_from
from scenarios.settings import ProtocolSettings, RunSettings

#: A run has stalled after this long without a round or a delivery, or after this many one-hop delays.
STALL_NS = 60_000 * MS
STALL_HOPS = 400
USUAL_MAX_ROUNDS = 20_000
#: The mean age of values is sampled, and the trace gets all flows and prices, once in so many rounds.
AGES_EVERY = 16
STATE_EVERY = 10


class Observer:
    """`turn_ns` is the longest planned wait for the air, and `hop_ns` the longest that a hop takes.

    `flowing` is whether data flows all along, so that what is delivered can be held against the optimum.
    """

    def __init__(
        self,
        world: World,
        judge: Judge,
        medium: Medium,
        outages: Outages,
        tracer: Tracer | None,
        history: History | None,
        run: RunSettings,
        protocol: ProtocolSettings,
        flowing: bool,
        turn_ns: int,
        hop_ns: int,
        last_round: int | None,
        on_round: Callable[[int], None],
        cells_changed_ns: Callable[[], int],
    ) -> None:
        self._world, self._medium, self._clock, self._tracer = world, medium, medium.clock, tracer
        self._run, self._protocol, self._flowing = run, protocol, flowing
        self._last_round, self._on_round = last_round, on_round
        self._outages, self._history = outages, history
        #: A run with a duration ends only when that is over, or if the protocol diverges.
        self._open_ended = world.duration_ns is None
        period_ns = nanoseconds(protocol.period_ms)
        self.rounds = Rounds(
            self._clock,
            period_ns,
            self._tracer,
            history is not None and history.with_prices,
            self._judge_round,
            lambda: self._quiet.check(),
            self._on_stall,
            self._on_view,
        )
        self.optimum = MovingOptimum(judge, world, self._clock, tracer)
        self.tracker = Tracker(self.optimum, world, self._clock, medium.account, outages.bits, run)
        self.convergence = Convergence(self._clock, medium.account, run.tolerance)
        #: Succeeds when the run ends.
        self.done = self._clock.event()
        self.ending: Ending | None = None
        self.phases: list[Phase] = []
        self.phase: PhaseTracker
        self.discovered_ns: int | None = None
        self.outcomes: dict[int, Outcome] = {}
        self.max_rounds = run.max_rounds if self._open_ended else None
        self._round_at = 0
        self._below_floor_before: dict[str, float] = {}
        self._ages_sampled = self._ages_total_ns = 0
        self.stall_ns = max(STALL_NS, STALL_HOPS * max(hop_ns, period_ns))
        self._quiet: QuietWatch = QuietWatch(
            world, medium, self.rounds, protocol, turn_ns, self.stall_ns, cells_changed_ns,
            self._trace_moment, lambda: self.end("quiet"),
        )  # fmt: skip
        outages.on_restored = self._trace_moment

    def start(self) -> None:
        clock, world = self._clock, self._world
        if self._flowing and self.optimum.wanted:
            self.tracker.start(through_warmup=self._protocol.floors in ("scale", "error"))
        if world.duration_ns is None:
            clock.after(nanoseconds(self._run.max_ms), lambda _: self.end("max_ms"))
            last_event_ns = nanoseconds(world.events[-1].at_ms) if world.events else 0
            clock.after(last_event_ns + self.stall_ns, self._check_stall)
        else:
            clock.after(world.duration_ns, lambda _: self.end("duration"))
            if self._history:
                clock.process(self._fill_history(nanoseconds(self._run.window_ms)))

    def begin_phase(self, events: Sequence[TimedEvent]) -> None:
        """Call `close_phase` first, before the events take effect."""
        judge = self.optimum.judge
        self.phase = PhaseTracker(judge, events, self._clock.ns, self.rounds.number, self._medium.account)
        self._outages.begin_phase(self._clock.ns, (service.id for service in judge.network.services))
        self.convergence.begin_phase()
        self._limit_rounds()
        if events:
            self.rounds.unalign()
            self._trace_moment()
        self._quiet.start_afresh()

    def follow(self, change: Change) -> None:
        """The world has changed, and the nodes have been told their part. Timed events begin a phase."""
        self._quiet.follow(change.shifts_optimum)
        if change.events:
            self.begin_phase(change.events)
            return
        self._limit_rounds()
        if change.reroutes:
            self._outages.expect(self._clock.ns, (s.id for s in self.optimum.judge.network.services))
        if change.shifts_optimum and self.rounds.aligned:
            self.rounds.unalign()

    def assess_phase(self) -> Assessment:
        """Its last round; or what the nodes hold now, if it had no round or the run has a duration."""
        judge = self.optimum.judge
        if self.phase.last is None or not (self._open_ended or self.ending == "diverged"):
            self.outcomes = self._outcomes_now()
        last = judge.assess(self.holdings.items())
        if last.diverged:
            self.outcomes, last = {}, judge.assess(())
        if not last.within(self._run.tolerance):
            self.phase.streak = None
        return last

    def close_phase(self, last: Assessment) -> None:
        self._check_discovery()
        self.tracker.close_if_due()
        before, self._below_floor_before = self._below_floor_before, self.tracker.below_floor_ms()
        below_ms = {name: ms - before.get(name, 0) for name, ms in self._below_floor_before.items()}
        stopped = [name for name in self._world.services if name in self._world.stopped]
        gaps = self._outages.longest(self._clock.ns)
        self.phases.append(
            self.phase.close(last, stopped, self.optimum.current, gaps, below_ms, self.quiet_since)
        )

    def end(self, ending: Ending) -> None:
        if self.ending is None and (self._open_ended or ending in ("duration", "diverged")):
            self.ending = ending
            self.rounds.close()
            self._quiet.close()
            self.tracker.stop()
            self.optimum.catch_up()
            if ending == "duration":
                self.phase.last = self.assess_phase()
                self._record(self.phase.last, self.outcomes)
            self.convergence.end(ending, self.phase, self.rounds.number)
            if self.rounds.number % STATE_EVERY:
                self._trace_state()
            self.done.succeed()

    @property
    def quiet(self) -> Quiet | None:
        return self._quiet.result

    @property
    def quiet_since(self) -> int | None:
        return self._quiet.since_ns

    @property
    def holdings(self) -> dict[int, Holding]:
        return {node: outcome.holding for node, outcome in self.outcomes.items()}

    @property
    def ages(self) -> Ages | None:
        count, oldest_ns = self._ages_sampled, self.rounds.oldest_ns
        return Ages(mean=self._ages_total_ns / count / MS, max=oldest_ns / MS) if count else None

    def lossy_link_warnings(self) -> list[str]:
        return lossy_link_warnings(self.optimum.judge.network.topology, self._medium, self.rounds.stations)

    def _limit_rounds(self) -> None:
        if self.max_rounds is None and self._open_ended and self._world.next_ns is None:
            self.max_rounds = self.rounds.number + USUAL_MAX_ROUNDS

    def _on_view(self, nodes: frozenset[int]) -> None:
        views = self.rounds.views
        if len(nodes) > 1 and all(node in views and views[node][0] == nodes for node in nodes):
            self._check_discovery()
            self._trace_moment()

    def _check_discovery(self) -> None:
        """Note since when every node has known the nodes of its true island, if that is so."""
        views, up = self.rounds.views, self.rounds.stations
        if up and self.discovered_ns is None and self._protocol.knowledge == "discovered":
            neighbours = self.optimum.judge.network.topology.neighbours
            if all(node in views and views[node][0] == hops_from(node, neighbours).keys() for node in up):
                self.discovered_ns = max(views[node][1] for node in up)

    def _judge_round(self, outcomes: dict[int, Outcome], cause: int | None) -> None:
        number, now, run = self.rounds.number, self._clock.ns, self._run
        assessment = self.optimum.judge.assess((node, each.holding) for node, each in outcomes.items())
        if assessment.diverged:
            self.rounds.number -= 1  # This round has no usable values.
            self.end("diverged")
            return
        self.outcomes, self._round_at = outcomes, now
        self.phase.add(number, now, assessment, run.tolerance)
        self.convergence.add(number, assessment)
        self._medium.fingerprint.add(list(assessment.rates.values()))
        self._record(assessment, outcomes)
        if self._tracer:
            self._tracer.round(number, assessment.rates, assessment[1:], cause)
            came_within = self.phase.streak is not None and self.phase.streak.round == number
            if came_within or number % STATE_EVERY == 0:
                self._trace_state(came_within)
        if number % AGES_EVERY == 0 and not self.rounds.all_quiet:
            self._sample_ages()
        may_stop = run.stop_when_settled and not self._protocol.quiet
        if may_stop and self.phase.settled and self._world.next_ns is None:
            self.end("settled")
        elif number == self._last_round:
            self.end("last_round")
        elif self.max_rounds is not None and number >= self.max_rounds:
            self.end("max_rounds")
        else:
            self._on_round(number)

    def _outcomes_now(self) -> dict[int, Outcome]:
        return {node: Outcome(station.agent.holding(), {}) for node, station in self.rounds.stations.items()}

    def _record(self, assessment: Assessment, outcomes: dict[int, Outcome]) -> None:
        if self._history:
            prices, cost = {n: each.prices for n, each in outcomes.items()}, self._medium.account.total()
            optimum, bits = self.optimum.judge.optimum, self._outages.bits
            self._history.add(self.rounds.number, self._clock.ns, assessment, optimum, cost, bits, prices)

    def _fill_history(self, window_ns: int) -> simpy.events.ProcessGenerator:
        """While no rounds end, as when the nodes are quiet, the history gets rows twice a window."""
        while not self.ending:
            if self._clock.ns - self._round_at >= window_ns // 2:
                outcomes = self._outcomes_now()
                self._record(self.optimum.judge.assess((n, o.holding) for n, o in outcomes.items()), outcomes)
            yield self._clock.timeout(window_ns // 2)

    def _trace_state(self, moment: bool = False) -> None:
        if self._tracer:
            prices = {node: outcome.prices for node, outcome in self.outcomes.items()}
            self._tracer.state(self.rounds.number, self.holdings, prices, moment)

    def _trace_moment(self) -> None:
        if self._tracer and not self.ending:
            self._tracer.moment(self.rounds.number, self.rounds.stations)

    def _sample_ages(self) -> None:
        ages = [age for station in self.rounds.stations.values() for _, age in station.agent.ages()]
        self._ages_sampled += len(ages)
        self._ages_total_ns += sum(ages)

    def _on_stall(self) -> None:
        """One island has run far ahead while another has ended no round."""
        if self._open_ended:
            self.end("stalled")
        else:
            self.rounds.unalign()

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
