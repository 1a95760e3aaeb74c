"""One run, from a scenario and a seed to a result."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import BinaryIO, Literal

import msgspec

from emulator.capture.sniffer import Sniffer
from emulator.changes import Changes
from emulator.kernel.clock import Clock
from emulator.logs import announce, log
from emulator.mac.mac import Mac
from emulator.node.nodes import Nodes
from emulator.node.routes import Routes
from emulator.node.schedules import Schedules
from emulator.node.setups import Setups
from emulator.observer.history import History
from emulator.observer.judge import Assessment, Judge, LoadJudge
from emulator.observer.observer import Observer
from emulator.observer.tracer import Tracer
from emulator.phy.air import build_air
from emulator.phy.links import link_error_models
from emulator.phy.medium import Medium
from emulator.preflight import choose_protocol, for_wifi, foreseen_warnings
from emulator.result import Result
from emulator.timers import timer_warnings
from emulator.traffic.plane.forwarding import DataPlane
from emulator.traffic.result import TrafficResult
from emulator.traffic.wifi.air import WifiMac, with_every_channel
from emulator.traffic.wifi.forwarding import WifiPlane
from protocols.agent import MS, Agent, nanoseconds
from protocols.options import Options
from protocols.slots import Superframe
from protocols.wifi.node import Wifi
from scenarios import Scenario, validate
from scenarios.collector import rare_collections
from scenarios.dynamics.world import World
from scenarios.graph.timeline import Change
from traces.events import Sink

#: Called with a line of text, the steps done, and their total if that is known.
Progress = Callable[[str, float, float | None], None]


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
        self._wifi = issubclass(self._agent_class, Wifi)
        self.clock = Clock()
        self.timeline = timeline = World(for_wifi(scenario) if self._wifi else scenario, seed)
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
            + list(timer_warnings(scenario, topology, self._setups.watch, self.mac.turn_ns / MS))
            + self.medium.air.warnings
        )
        self.observer.start()
        if (
            isinstance(self.traffic, Routes)
            and scenario.run.stop_when_settled
            and timeline.duration_ns is None
        ):
            self.clock.process(self.traffic.watch(lambda: self.observer.end("steady")))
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
        traffic = self.traffic.execute() if isinstance(self.traffic, Routes) else self._execute(self.traffic)
        self._switch_off()
        observer.close_phase(last)
        self.medium.fingerprint.add([*traffic.delivered_mbps.values(), traffic.collisions])
        log("executed", slots=traffic.slots, collisions=traffic.collisions)
        return self._result(duration_ns, last, traffic)

    def _execute(self, schedules: Schedules) -> TrafficResult:
        """Nodes that fell quiet by themselves are left to go on. Any others are told to conclude."""
        observer = self.observer
        negotiated_ns = observer.quiet_since or self.clock.ns
        if not (observer.ending == "duration" or (observer.ending == "quiet" and schedules.agreed())):
            self.nodes.conclude(after_events=bool(observer.phases))
            schedules.wait(observer.stall_ns)
            self._switch_off()
            schedules.start_afresh()
        return schedules.execute(negotiated_ns)

    def _switch_off(self) -> None:
        self.nodes.stop()
        while self.medium.in_flight:
            self.clock.tick()

    def _result(self, duration_ns: int, last: Assessment, traffic: TrafficResult) -> Result:
        observer, medium, phase, history = self.observer, self.medium, self.observer.phase, self._history
        settled, enough = phase.settled, 1 - self.scenario.run.tolerance
        got_mbps = traffic.delivered_mbps if self._wifi else last.rates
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
            first_data_ms={name: ns and ns / MS for name, ns in self.plane.queues.outages.first_ns.items()},
            overhead=medium.account.overhead(),
            overhead_to_settle=settled and settled.overhead,
            value_age_ms=observer.ages,
            quiet=observer.quiet,
            phases=observer.phases,
            tracking=observer.tracker.result(),
            warnings=self.warnings
            + self._changes.warnings
            + announce(
                self._missed_events()
                + observer.lossy_link_warnings()
                + self.mac.warnings()
                + self.traffic.warnings
            )
            + announce(self._options.warnings(self._name)),
            fingerprint=medium.fingerprint.hexdigest(),
            history=history.rates() if history else None,
            price_history=history.prices() if history else None,
        )

    def _build_layers(self) -> None:
        scenario, topology, seed, tracer = self.scenario, self.topology, self.seed, self.tracer
        settings = scenario.medium
        #: With the scenario's own control share.
        self.frame = frame = Superframe.of(scenario, self.timeline.listed)
        network = with_every_channel(self.timeline.listed) if self._wifi else self.timeline.listed
        air = build_air(network, settings, seed, listed=scenario.links is not None)
        links = link_error_models(topology, settings, scenario.links or (), seed)
        self.medium = medium = Medium(self.clock, topology.ids, air, links, tracer)
        mac_class = WifiMac if self._wifi else Mac
        self.mac = mac = mac_class(medium, topology, self.timeline.link_mbps, settings, frame, seed)
        protocol, tdma = msgspec.structs.replace(scenario.protocol, options=self._options), scenario.tdma
        live = protocol.quiet or tdma.reschedule_rounds is not None
        self.plane: WifiPlane | DataPlane
        self.traffic: Routes | Schedules
        if isinstance(mac, WifiMac):
            self.plane = WifiPlane(mac, self.timeline, tdma, seed, tracer)
            self.traffic = Routes(self.plane, protocol, scenario.run.measure_ms)
        else:
            self.plane = DataPlane(self.clock, air, medium.faults, self.timeline, tdma, frame, seed, tracer)
            self.traffic = Schedules(mac, self.plane, tdma, live, tracer)
        hop_ns = medium.longest_delay_ns + nanoseconds(settings.jitter_ms) + mac.turn_ns
        world = self.timeline
        judge = (LoadJudge if self._wifi else Judge)(
            world.network(), world.services, protocol, scenario.run.optimum
        )
        self.observer = Observer(
            world, judge, medium, self.plane.queues.outages, tracer, self._history, scenario.run, protocol,
            live or self._wifi, mac.turn_ns, hop_ns, self._agent_class.last_round(protocol),
            self._show_progress,
        )  # fmt: skip
        self._setups = setups = Setups(mac, self.timeline, protocol, tdma, frame, seed)
        rounds, on_notice = self.observer.rounds, self.traffic.on_notice
        self.nodes = Nodes(mac, setups, self._agent_class, protocol, live, rounds, on_notice, tracer)

    def _on_change(self, change: Change, cause: int | None) -> None:
        """Bring up to date the nodes that a change of the world has touched."""
        for event in change.events:
            if event.kind == "crash" and event.node is not None:
                self.nodes.crash(node := self.topology.node_number[event.node])
                self.traffic.crash(node)
        self.plane.refresh()
        scale, slotted = self.observer.optimum.floor_scale, not self._wifi
        locals = {node: self._setups.local(node, scale, slotted) for node in change.nodes}
        self.nodes.update(locals, self.timeline.down, bool(change.events), cause)

    def _show_progress(self, number: int) -> None:
        last = self.observer.phase.last
        if self._progress and last and number % 4 == 0:
            off = "" if last.error is None else f", worst rate {last.error:.2%} off"
            total = (
                self.observer.max_rounds if last.error is None and not self.scenario.protocol.quiet else None
            )
            self._progress(f"round {number:,}, {self.clock.ns / MS:,.0f} ms{off}", number, total)

    def _missed_events(self) -> list[str]:
        missed = len(self.scenario.events) - sum(len(phase.events) for phase in self.observer.phases)
        limits = {
            "max_rounds": "run.max_rounds",
            "max_ms": "run.max_ms",
            "last_round": "protocol.outer",
            "duration": "run.duration_ms",
        }
        limit = limits.get(self.observer.ending or "")
        advice = f"; raise {limit} to reach them" if limit else ""
        return [f"the run ended before {missed} of its timed events{advice}"] if missed else []
