"""For traffic that contends for the air: waits until it has come to a steady state, and then measures it."""

from collections.abc import Callable, Generator
from math import fsum

import simpy

from emulator.measurement.shortfalls import named
from emulator.measurement.watch import Watch
from emulator.observer.judge import LoadJudge
from emulator.traffic.result import Agreement, TrafficResult
from emulator.traffic.window import TrafficWindow, measure_time
from protocols.agent import MS, nanoseconds
from protocols.membership.records import Record
from scenarios import Network
from scenarios.graph.topology import INTERNET, hops_from_any

#: The state is looked at this often.
STEP_NS = 250 * MS
#: Routes get this many times `protocol.dead_ms` to follow the last change.
PATIENCE = 30
#: The queues are full when a step adds no more than this share of what it delivers to the packets under way.
STEADY = 0.01
MOST_FILLING_STEPS = 20
#: Flooding has died down when its airtime is at most this share of the time that radios spend on data.
FLOODING = 0.02

Waits = Generator[simpy.Event, None, None]


class RouteWatch(Watch):
    judge_class = LoadJudge

    def start(self, on_steady: Callable[[], None]) -> None:
        super().start(on_steady)
        if self._run.stop_when_settled and self._world.duration_ns is None:
            self._clock.process(self._watch(on_steady))

    def got_mbps(self, rates: dict[str, float], traffic: TrafficResult) -> dict[str, float]:
        return traffic.delivered_mbps

    def _watch(self, on_steady: Callable[[], None]) -> Waits:
        while (change_ns := self._world.next_ns) is not None:
            yield self._clock.timeout(max(1, change_ns - self._clock.ns))
        yield from self._await_routes()
        yield from self._await_full_queues()
        on_steady()

    def _await_routes(self) -> Waits:
        """Until they suit the true network and have stood for a step, and the flooding has died down."""
        plane, network, before = self._plane, self._world.network(), None
        deadline_ns = self._clock.ns + PATIENCE * nanoseconds(self._protocol.dead_ms)
        while self._clock.ns < deadline_ns:
            excess_ns = self._excess_flooding_ns()
            yield self._clock.timeout(STEP_NS)
            routes = [forwarder.routes for forwarder in plane.forwarders]
            sending = {name for name, sources in plane.sources().items() if any(s.mbps for s in sources)}
            calm = routes == before and self._excess_flooding_ns() <= excess_ns
            if (
                calm
                and sending == {service.id for service in network.services}
                and not self._unrouted(network)
            ):
                return
            before = routes

    def _await_full_queues(self) -> Waits:
        plane, ledgers = self._plane, self._plane.ledgers.values()
        for _ in range(MOST_FILLING_STEPS):
            queued, delivered = plane.under_way().total(), sum(ledger.delivered for ledger in ledgers)
            yield self._clock.timeout(STEP_NS)
            delivered = sum(ledger.delivered for ledger in ledgers) - delivered
            if plane.under_way().total() - queued <= 1 + STEADY * delivered:
                return
        self.warnings.append(
            "queues were still growing when measuring began, so latencies are too low; "
            "lower tdma.queue_packets or raise run.measure_ms"
        )

    def _excess_flooding_ns(self) -> float:
        """It grows for as long as records take more than their share."""
        tallies = (kinds[Record.kind] for kinds in self._plane.medium.account.tallies if Record.kind in kinds)
        return sum(t.airtime_ns for t in tallies) - FLOODING * fsum(map(fsum, self._plane.account.radio_ns))

    def _unrouted(self, network: Network) -> list[str]:
        """The services that the true network could carry, but whose routes lead nowhere."""
        routes, lost = [forwarder.routes for forwarder in self._plane.forwarders], []
        for name, source, destination, *_ in network.services:
            onward = [
                [to for to in own.next_hops.get(name, ()) if to == INTERNET or to in successors]
                for own, successors in zip(routes, network.topology.successors, strict=True)
            ]
            starts = (
                [n for n, own in enumerate(routes) if name in own.fetch] if source == INTERNET else [source]
            )
            if destination not in hops_from_any(starts, [*onward, []]):  # INTERNET is the last, empty row.
                lost.append(name)
        return lost

    def _run_on(self, stopped: bool) -> TrafficWindow:
        if lost := self._unrouted(self._world.network()):
            self.warnings.append(
                f"the nodes had no working route for {named(lost)} when measuring began: routing messages "
                "were lost or drowned by data, or a link's ends have no radios on its channels"
            )
        return measure_time(self._plane, nanoseconds(self._run.measure_ms))

    def _result(self, window: TrafficWindow, negotiated_ns: int) -> TrafficResult:
        execution = window.execution(slot_ms=0.0)
        return TrafficResult(
            schedule=[],
            slots=0,
            scheduled_mbps=dict.fromkeys(execution.services, 0.0),
            delivered_mbps=execution.delivered_mbps,
            collisions=execution.collisions,
            agreement=Agreement(agreed=False, duration_ms=0.0, schedules=0),
            traffic=execution,
            delivered_series=self._plane.deliveries.series(self._clock.ns),
        )
