"""One run, from a scenario and a seed to a result."""

from collections.abc import Callable, Sequence
from itertools import groupby

import msgspec
import numpy as np
import simpy

from emulator.kernel.clock import Clock
from emulator.kernel.streams import stream
from emulator.logs import announce, log
from emulator.mac.mac import Mac
from emulator.node.operator import Traffic
from emulator.node.station import Station
from emulator.observer.judge import Judge
from emulator.observer.observer import Observer
from emulator.observer.tracer import Tracer
from emulator.phy.interference import InterferenceModel
from emulator.phy.links import link_error_models
from emulator.phy.medium import Medium
from emulator.preflight import choose_protocol, floor_warning, foreseen_warnings
from emulator.result import Result
from emulator.traffic.plane.forwarding import DataPlane
from protocols.agent import MS, Agent, Holding, Listing, Local, Setup, nanoseconds
from protocols.memo import Memo
from protocols.slots import Superframe
from scenarios import Scenario, TimedEvent, validate
from scenarios.collector import rare_collections
from scenarios.graph.timeline import Timeline
from traces.events import Sink

#: Called with a line of text, the steps done, and their total if that is known.
Progress = Callable[[str, float, float | None], None]

PORT = "protocol"


def run(
    scenario: Scenario,
    seed: int = 1,
    *,
    sink: Sink | None = None,
    progress: Progress | None = None,
    protocol: str | type[Agent] | None = None,
) -> Result:
    """Emulate a scenario. The result is a function of the scenario, the protocol and the seed.

    `protocol` replaces `protocol.name`. It is the only way to run code of your own: a name such as
    `module:Class` in the scenario itself is refused. `sink` receives the trace.
    """
    return Emulation(scenario, seed, sink=sink, progress=progress, protocol=protocol).run()


class Emulation:
    """Builds the layers from the bottom up, and plays the timed events."""

    @rare_collections()
    def __init__(
        self,
        scenario: Scenario,
        seed: int = 1,
        *,
        sink: Sink | None = None,
        progress: Progress | None = None,
        protocol: str | type[Agent] | None = None,
    ) -> None:
        self.scenario = scenario = validate(scenario)
        self.seed = seed
        self._progress = progress
        self._name, self._agent_class = choose_protocol(scenario, protocol)
        self.clock = Clock()
        self.timeline = timeline = Timeline(scenario)
        self.topology = topology = timeline.listed.topology
        self.tracer = Tracer(sink, self.clock, topology) if sink is not None else None
        self._build_layers()
        #: The stations of the nodes that are up.
        self.stations = self.observer.rounds.stations
        self._memo = Memo()
        faults = any(event.kind in ("crash", "cut") for event in scenario.events)
        self._watch = scenario.protocol.detect == "on" or (scenario.protocol.detect == "auto" and faults)
        self._unit_mbps = float(np.median(timeline.listed.arc_mbps))
        self._listings = tuple(
            Listing(s.id, s.source, s.destination, s.weight, s.id not in timeline.stopped)
            for s in timeline.listed.services
        )
        self._locals: list[Local] = []
        self._begin_phase((), None)
        #: What can be said before the run starts.
        self.warnings = announce(foreseen_warnings(scenario, self._name, self.observer.phase.judge))
        for node in range(len(topology.ids)):
            self._boot(node, recovered=False)
        for at_ns, events in groupby(timeline.events, key=lambda event: nanoseconds(event.at_ms)):
            self.clock.after(at_ns, self._on_events, list(events))
        self.observer.start()
        log("set up", nodes=len(topology.ids), links=len(topology.links), protocol=self._name, seed=seed)

    def run(self) -> Result:
        observer, medium = self.observer, self.medium
        self.clock.run(observer.done)
        duration_ns, last, phase = self.clock.ns, observer.close_phase(), observer.phase
        log("negotiated", ended=observer.ending, rounds=observer.rounds.number, virtual_ms=duration_ns / MS)
        if self._progress:
            self._progress("agreeing on slots and sending traffic", 0, None)
        traffic = self.traffic.finish(observer.holdings, self.stations, self._locals)
        while medium.in_flight:
            self.clock.step()
        medium.fingerprint.add([*traffic.delivered_mbps.values(), traffic.collisions])
        log("executed", slots=traffic.slots, collisions=traffic.collisions)
        settled = phase.settled
        assert observer.ending
        return Result(
            **msgspec.structs.asdict(traffic),
            scenario=self.scenario.name,
            protocol=self._name,
            seed=self.seed,
            rates_mbps=last.rates,
            optimum_mbps=phase.judge.optimum,
            floors_mbps=phase.judge.floors,
            floor_scale=phase.judge.floor_scale,
            cut_off=observer.phases[-1].cut_off,
            error=last.error,
            overload=last.overload,
            imbalance=last.imbalance,
            settled=settled is not None,
            settled_round=settled and settled.round,
            settled_ms=settled and settled.ns / MS,
            ended=observer.ending,
            rounds=observer.rounds.number,
            duration_ms=duration_ns / MS,
            overhead=medium.account.overhead(),
            overhead_to_settle=settled and settled.overhead,
            value_age_ms=observer.ages,
            quiet=observer.quiet,
            phases=observer.phases,
            warnings=self.warnings
            + announce(self._missed_events() + self.mac.warnings() + self.traffic.warnings),
            fingerprint=medium.fingerprint.hexdigest(),
        )

    def _build_layers(self) -> None:
        scenario, topology, seed, tracer = self.scenario, self.topology, self.seed, self.tracer
        settings = scenario.medium
        #: With the scenario's own control share.
        self.frame = frame = Superframe.of(scenario, self.timeline.listed)
        air = InterferenceModel(topology, settings.channels_among(topology.channels))
        links = link_error_models(topology, settings, scenario.links or (), seed)
        self.medium = medium = Medium(self.clock, topology.ids, air, links, tracer)
        self.mac = mac = Mac(medium, topology, self.timeline.link_mbps, settings, frame, seed)
        self.plane = DataPlane(
            self.clock, air, medium.faults, self.timeline, scenario.tdma, frame, seed, tracer
        )
        self.traffic = Traffic(mac, self.plane, settings, scenario.tdma, seed, tracer)
        hop_ns = medium.longest_delay_ns + nanoseconds(settings.jitter_ms) + mac.turn_ns
        last_round = self._agent_class.last_round(scenario.protocol)
        self.observer = Observer(
            medium, tracer, scenario.run, scenario.protocol, scenario.events,
            mac.turn_ns, hop_ns, last_round, self._on_round,
        )  # fmt: skip

    def _boot(self, node: int, recovered: bool, cause: int | None = None) -> None:
        setup = Setup(
            node=node,
            topology=self.topology,
            services=self._listings,
            local=self._locals[node],
            settings=self.scenario.protocol,
            unit_mbps=self._unit_mbps,
            watch=self._watch,
            recovered=recovered,
            turn_ns=self.mac.turn_ns,
            radio=self.mac.radio(node),
            random=stream(self.seed, "agent", self.topology.ids[node], str(self.clock.ns)),
            memo=self._memo,
        )
        station = Station(self.mac, node, self._agent_class(setup), PORT, self.observer.rounds, self.tracer)
        station.cause = cause
        self.observer.rounds.join(station)

    def _begin_phase(self, events: Sequence[TimedEvent], cause: int | None) -> None:
        timeline = self.timeline
        judge = Judge(
            timeline.network(), timeline.services, self.scenario.protocol, self.scenario.run.optimum
        )
        stopped = [service for service in timeline.services if service in timeline.stopped]
        self.observer.begin_phase(judge, events, stopped, cause)
        links: list[dict[int, tuple[float, ...]]] = [{} for _ in self.topology.ids]
        for (sender, receiver), mbps in zip(self.topology.links, timeline.link_mbps, strict=True):
            links[sender][receiver] = mbps
        self._locals = [Local(own, (), 1.0) for own in links]
        for service in timeline.services.values():
            if service.id not in timeline.stopped:
                own, others, _ = self._locals[service.source]
                self._locals[service.source] = Local(own, (*others, service), judge.floor_scale)

    def _on_events(self, timer: simpy.Event) -> None:
        if self.observer.ending:
            return
        events: list[TimedEvent] = timer._value
        self.observer.close_phase()
        before, scale, cause = self._locals, self.observer.phase.judge.floor_scale, None
        for event in events:
            log("timed event", kind=event.kind, at_ms=event.at_ms)
            self.timeline.apply(event)
            self.medium.set_faults(self.timeline.down, self.timeline.cut)
            cause = self.tracer.fault(event) if self.tracer else None
            for node in sorted(self.timeline.down & self.stations.keys()):
                self.stations[node].stop()
                self.mac.reset(node)
                self.observer.rounds.leave(node)
        self._begin_phase(events, cause)
        if (now := self.observer.phase.judge.floor_scale) != scale:
            self.warnings += announce(floor_warning(now, f"from {events[0].at_ms:g} ms, "))
        for node, local in enumerate(self._locals):
            if node in self.stations and local != before[node]:
                self.stations[node].tell(self.stations[node].agent.change, local, cause=cause)
            elif node not in self.stations and node not in self.timeline.down:
                self._boot(node, recovered=True, cause=cause)
        self.traffic.on_events(events)

    def _on_round(self, number: int, holdings: dict[int, Holding]) -> None:
        self.traffic.on_round(number, holdings, self.stations, self._locals)
        last = self.observer.phase.last
        if self._progress and last and number % 4 == 0:
            off = "" if last.error is None else f", worst rate {last.error:.2%} off"
            total = self.observer.max_rounds if last.error is None else None
            self._progress(f"round {number:,}, {self.clock.ns / MS:,.0f} ms{off}", number, total)

    def _missed_events(self) -> list[str]:
        missed = len(self.scenario.events) - sum(len(phase.events) for phase in self.observer.phases)
        limits = {"max_rounds": "run.max_rounds", "max_ms": "run.max_ms", "last_round": "protocol.outer"}
        limit = limits.get(self.observer.ending or "")
        advice = f"; raise {limit} to reach them" if limit else ""
        return [f"the run ended before {missed} of its timed events{advice}"] if missed else []
