"""One run, from a scenario and a seed to a result."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import BinaryIO, Literal

import msgspec

from emulator.assumptions import assumptions, lends_map
from emulator.capture.sniffer import Sniffer
from emulator.changes import Changes
from emulator.kernel.clock import Clock
from emulator.logs import announce, log
from emulator.mac.mac import build_mac
from emulator.measurement import watch_for
from emulator.node.nodes import Nodes
from emulator.node.setups import Setups
from emulator.node.stacks import Stacks
from emulator.observer.history import History
from emulator.observer.judge import Assessment
from emulator.observer.observer import Observer
from emulator.observer.tracer import Tracer
from emulator.preflight import choose_protocol, foreseen_warnings, with_scheduler
from emulator.result import Result
from emulator.timers import timer_warnings
from emulator.traffic.plane import DataPlane
from emulator.traffic.result import TrafficResult
from protocols.agent import MS, Agent, nanoseconds
from protocols.options import Options
from protocols.slots import Superframe
from scenarios import Scenario, validate
from scenarios.collector import rare_collections
from scenarios.dynamics.world import World
from scenarios.graph.timeline import Change
from traces.events import Sink

#: Called with a line of text, the steps done, and their total if that is known.
Progress = Callable[[str, float, float | None], None]
#: The setting behind each ending that is a limit.
LIMITS = {
    "max_rounds": "run.max_rounds",
    "max_ms": "run.max_ms",
    "last_round": "protocol.outer",
    "duration": "run.duration_ms",
}
NO_AGREEMENT = (
    "the nodes could not agree on slots, because their messages did not get through; "
    "a node without a schedule sends no data"
)
WOKEN = (
    "the nodes woke again while the traffic was measured, so the delivered rates are not those of a quiet "
    "mesh; if lost hellos made a neighbour look dead, raise protocol.dead_ms"
)


def run(
    scenario: Scenario,
    seed: int = 1,
    *,
    sink: Sink | None = None,
    progress: Progress | None = None,
    protocol: str | type[Agent] | None = None,
    history: bool | Literal["prices"] = False,
    pcap: BinaryIO | None = None,
) -> Result:
    """Emulate a scenario. The result is a function of the scenario, the protocol and the seed.

    `protocol` replaces `protocol.name`. It is the only way to run code of your own: a name such as
    `module:Class` in the scenario itself is refused. `sink` receives the trace. `history` fills
    `Result.history`, and as "prices" also `Result.price_history`. `pcap` is a file opened with "wb", which
    receives a pcapng capture of every control frame.
    """
    return Emulation(
        scenario, seed, sink=sink, progress=progress, protocol=protocol, history=history, pcap=pcap
    ).run()


class Emulation:
    """Builds the layers from the bottom up, and runs them."""

    @rare_collections()
    def __init__(
        self,
        scenario: Scenario,
        seed: int = 1,
        *,
        sink: Sink | None = None,
        progress: Progress | None = None,
        protocol: str | type[Agent] | None = None,
        history: bool | Literal["prices"] = False,
        pcap: BinaryIO | None = None,
    ) -> None:
        scenario = validate(scenario)
        self.seed = seed
        self._progress = progress
        self._name, self._agent_class = choose_protocol(scenario, protocol)
        self._options = Options(scenario.protocol.options, self._agent_class.declared_options)
        self.clock = Clock()
        self.timeline = timeline = World(with_scheduler(scenario, self._agent_class), seed)
        self.scenario = scenario = timeline.scenario
        self.topology = topology = timeline.listed.topology
        self.tracer = Tracer(sink, self.clock, topology) if sink is not None else None
        self._history = (
            History(topology, history == "prices", nanoseconds(scenario.run.window_ms)) if history else None
        )
        self._build_layers()
        self._sniffer = Sniffer(pcap, topology.ids, self.medium, scenario.medium.jitter_ms) if pcap else None
        #: The stations of the nodes that are up.
        self.stations = self.nodes.stations
        self._changes = Changes(timeline, self.medium, self.observer, self.tracer, self._on_change)
        self._changes.start()
        #: What can be said before the run starts.
        self.warnings = announce(
            timeline.warnings
            + foreseen_warnings(scenario, self._name, self._agent_class, self.observer.phase.judge)
            + list(timer_warnings(timeline, self._setups.watch, self.mac.turn_ns / MS))
            + self.medium.air.warnings
        )
        self.observer.start()
        self.watch.start(lambda: self.observer.end("steady"))
        log("set up", nodes=len(topology.ids), links=len(topology.links), protocol=self._name, seed=seed)

    def run(self) -> Result:
        with self._sniffer or nullcontext():
            return self._run()

    def _run(self) -> Result:
        observer = self.observer
        self.clock.run(observer.done)
        duration_ns, last = self.clock.ns, observer.assess_phase()
        log("negotiated", ended=observer.ending, rounds=observer.rounds.number, virtual_ms=duration_ns / MS)
        if self._progress:
            self._progress("measuring the traffic", 0, None)
        traffic = self._measure(last)
        self._switch_off()
        observer.close_phase(last)
        self.medium.fingerprint.add([*traffic.delivered_mbps.values(), traffic.collisions])
        log("executed", slots=traffic.slots, collisions=traffic.collisions)
        return self._result(duration_ns, last, traffic)

    def _measure(self, last: Assessment) -> TrafficResult:
        """Nodes that finished by themselves go on while their traffic is measured. Any others are stopped.

        Nodes that are meant to finish by themselves (`protocol.quiet`) are stopped as they are, so that the
        schedule in force is measured. The others are first told to agree on slots for what they hold.
        """
        observer, watch, ending = self.observer, self.watch, self.observer.ending
        negotiated_ns, warnings = observer.quiet_since or self.clock.ns, []
        finished = ending in ("duration", "steady") or (ending == "quiet" and watch.agreed())
        if not finished:
            if not self.scenario.protocol.quiet:
                self.nodes.conclude(after_events=bool(observer.phases))
                watch.await_agreement(observer.stall_ns)
            elif ending != "quiet" and not (observer.quiet_since and watch.agreed()):
                warnings.append(self._cut_short())
            if not watch.agreed() and (not warnings or ending == "stalled"):
                warnings.append(NO_AGREEMENT)
            self._switch_off()
            self.stacks.release()
        watch.warnings += warnings
        traffic = watch.measure(last.rates, negotiated_ns, stopped=not finished)
        if finished and ending == "quiet" and not watch.agreed():
            watch.warnings.insert(0, WOKEN)
        return traffic

    def _cut_short(self) -> str:
        why = LIMITS.get(self.observer.ending or "", f"it {self.observer.ending}")
        return (
            f"the run was cut short at {self.clock.ns / MS:,.0f} ms ({why}), before the nodes had finished, "
            "so the delivered rates are those of the schedule and routes that were then in force"
        )

    def _switch_off(self) -> None:
        self.nodes.stop()
        while self.medium.in_flight:
            self.clock.tick()

    def _result(self, duration_ns: int, last: Assessment, traffic: TrafficResult) -> Result:
        observer, medium, phase, history = self.observer, self.medium, self.observer.phase, self._history
        settled, enough = phase.settled, 1 - self.scenario.run.tolerance
        got_mbps = self.watch.got_mbps(last.rates, traffic)
        assert observer.ending
        return Result(
            **msgspec.structs.asdict(traffic),
            **observer.convergence.fields,
            scenario=self.scenario.name,
            protocol=self._name,
            seed=self.seed,
            rates_mbps=last.rates,
            optimum_mbps=phase.judge.optimum,
            floors_mbps=phase.judge.floors,
            floor_scale=phase.judge.floor_scale,
            cut_off=observer.phases[-1].cut_off,
            below_floor=[
                name for name, floor in phase.judge.floors.items() if got_mbps[name] < enough * floor
            ],
            error=last.error,
            overload=last.overload,
            imbalance=last.imbalance,
            settled=settled is not None,
            settled_round=settled and settled.round,
            settled_ms=settled and settled.ns / MS,
            ended=observer.ending,
            rounds=observer.rounds.number,
            duration_ms=duration_ns / MS,
            discovered_ms=observer.discovered_ns and observer.discovered_ns / MS,
            first_data_ms={name: ns and ns / MS for name, ns in self.plane.outages.first_ns.items()},
            overhead=medium.account.overhead(),
            overhead_to_settle=settled and settled.overhead,
            value_age_ms=observer.ages,
            quiet=observer.quiet,
            phases=observer.phases,
            tracking=observer.tracker.result(),
            assumptions=assumptions(self.scenario, self._agent_class),
            warnings=self.warnings
            + self._changes.warnings
            + announce(
                self._missed_events()
                + observer.lossy_link_warnings()
                + self.mac.warnings()
                + self.watch.warnings
            )
            + announce(self._options.warnings(self._name)),
            fingerprint=medium.fingerprint.hexdigest(),
            history=history.rates() if history else None,
            price_history=history.prices() if history else None,
        )

    def _build_layers(self) -> None:
        scenario, world, seed, tracer = self.scenario, self.timeline, self.seed, self.tracer
        agent_class, settings, tdma, run = self._agent_class, scenario.medium, scenario.tdma, scenario.run
        protocol = msgspec.structs.replace(scenario.protocol, options=self._options)
        if lends_map(protocol, agent_class):
            protocol = msgspec.structs.replace(protocol, knowledge="given")
        scheduled = agent_class.scheduled
        # Whether data flows from the start, and not only once the negotiation is over.
        flowing = protocol.quiet or tdma.reschedule_rounds is not None or not scheduled
        #: With the scenario's own control share.
        self.frame = frame = Superframe.of(scenario, world.listed)
        self.mac = mac = build_mac(
            self.clock, world, scenario.links, settings, frame, seed, scheduled, tracer
        )
        self.medium = medium = mac.medium
        self.plane = plane = DataPlane(mac, world, tdma, frame, seed, tracer)
        self.watch = watch = watch_for(agent_class)(plane, world, run, protocol, tdma, tracer)
        self.stacks = Stacks(mac, plane, flowing, watch.note)
        hop_ns = medium.longest_delay_ns + nanoseconds(settings.jitter_ms) + mac.turn_ns
        judge = watch.judge_class(world.network(), world.services, protocol, run.optimum)
        self.observer = Observer(
            world, judge, medium, plane.outages, tracer, self._history, run, protocol, flowing, mac.turn_ns,
            hop_ns, agent_class.last_round(protocol), self._show_progress, watch.changed_ns,
        )  # fmt: skip
        self._setups = setups = Setups(mac, world, protocol, tdma, frame, seed)
        rounds, perform = self.observer.rounds, self.stacks.perform
        self.nodes = Nodes(mac, setups, agent_class, protocol, flowing, rounds, perform, tracer)

    def _on_change(self, change: Change, cause: int | None) -> None:
        """Bring up to date the nodes that a change of the world has touched."""
        for event in change.events:
            if event.kind == "crash" and event.node is not None:
                self.nodes.crash(node := self.topology.node_number[event.node])
                self.stacks.crash(node)
                self.watch.crash(node)
        for event in (*change.events, *change.drawn):
            if event.kind in ("start", "stop") and event.service is not None:
                self.plane.refresh(self.timeline.services[event.service].owner)
        locals = {node: self._setups.local(node, self.observer.optimum.floor_scale) for node in change.nodes}
        self.nodes.update(locals, self.timeline.down, bool(change.events), cause)

    def _show_progress(self, number: int) -> None:
        last = self.observer.phase.last
        if self._progress and last and number % 4 == 0:
            off = "" if last.error is None else f", worst rate {last.error:.2%} off"
            text, duration_ns = (
                f"round {number:,}, {self.clock.ns / MS:,.0f} ms{off}",
                self.timeline.duration_ns,
            )
            if duration_ns is not None:
                self._progress(text, self.clock.ns, duration_ns)
            else:
                unjudged = last.error is None and not self.scenario.protocol.quiet
                self._progress(text, number, self.observer.max_rounds if unjudged else None)

    def _missed_events(self) -> list[str]:
        missed = len(self.scenario.events) - sum(len(phase.events) for phase in self.observer.phases)
        limit = LIMITS.get(self.observer.ending or "")
        advice = f"; raise {limit} to reach them" if limit else ""
        return [f"the run ended before {missed} of its timed events{advice}"] if missed else []
