"""Under `wifi`: puts each node's forwarding table into effect at that node, and measures the traffic."""

from collections.abc import Callable

from emulator.node.station import Station
from emulator.traffic.result import Agreement, TrafficResult
from emulator.traffic.wifi.forwarding import WifiPlane
from emulator.traffic.wifi.measurement import Waits, await_full_queues, await_routes, measure, unrouted
from protocols.agent import Notice, nanoseconds
from protocols.wifi.node import ForwardingTable, Wifi
from scenarios.settings import ProtocolSettings

#: Routes get this many times `protocol.dead_ms` to follow the last timed event.
PATIENCE = 30
MOST_NAMED = 5


class Routes:
    def __init__(self, plane: WifiPlane, protocol: ProtocolSettings, measure_ms: float) -> None:
        self._plane, self._protocol, self._window_ns = plane, protocol, nanoseconds(measure_ms)
        self._daemons: dict[int, tuple[Station, Wifi]] = {}
        plane.on_heard = self._on_heard
        #: Complete after `execute`.
        self.warnings: list[str] = []

    def on_notice(self, station: Station, notice: Notice) -> None:
        if isinstance(notice, ForwardingTable) and isinstance(station.agent, Wifi):
            self._daemons[station.node] = station, station.agent
            self._plane.install(station.node, notice)

    def crash(self, node: int) -> None:
        self._daemons.pop(node, None)
        self._plane.crash(node)

    def watch(self, on_steady: Callable[[], None]) -> Waits:
        """A process that calls back once the timed events are over, routes stand and queues have filled."""
        plane = self._plane
        yield plane.clock.timeout(max((nanoseconds(e.at_ms) for e in plane.timeline.events), default=0))
        yield from await_routes(plane, PATIENCE * nanoseconds(self._protocol.dead_ms))
        if not (yield from await_full_queues(plane)):
            self.warnings.append(
                "queues were still growing when measuring began, so latencies are too low; "
                "lower tdma.queue_packets or raise run.measure_ms"
            )
        on_steady()

    def execute(self) -> TrafficResult:
        plane = self._plane
        if lost := unrouted(plane, plane.timeline.network()):
            more = f" and {len(lost) - MOST_NAMED} more" if len(lost) > MOST_NAMED else ""
            self.warnings.append(
                f"the nodes had no working route for {', '.join(lost[:MOST_NAMED])}{more} when measuring "
                "began: routing messages were lost or drowned by data, or a link's ends have no radios on "
                "its channels"
            )
        execution = measure(plane, self._window_ns)
        return TrafficResult(
            schedule=[],
            slots=0,
            scheduled_mbps=dict.fromkeys(execution.services, 0.0),
            delivered_mbps=execution.delivered_mbps,
            collisions=execution.collisions,
            agreement=Agreement(agreed=False, duration_ms=0.0, schedules=0),
            traffic=execution,
            delivered_series=plane.queues.deliveries.series(plane.clock.ns),
        )

    def _on_heard(self, node: int, neighbour: int) -> None:
        if node in self._daemons:
            station, agent = self._daemons[node]
            station.tell(agent.sign_of_life, neighbour)
