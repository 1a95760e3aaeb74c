"""What must hold all through any run, checked from its events alone."""

import math
from collections import Counter

from emulator.result import Result
from emulator.stress.geometry import Geometry
from protocols.agent import nanoseconds
from scenarios import Network, Scenario
from traces import events

#: A run that emits more than this is taken to hang.
MOST_EVENTS = 20_000_000


class Broken(Exception):
    """An invariant does not hold."""


def require(holds: bool, invariant: str, where: object = None) -> None:
    if not holds:
        raise Broken(invariant if where is None else f"{invariant}: {where}")


class Invariants:
    """A sink that raises `Broken` at the first event that should not have happened."""

    level: events.Level = "frames"

    def __init__(self, scenario: Scenario) -> None:
        self._geometry = Geometry(Network.of(scenario).topology)
        self._delay_ns = nanoseconds(scenario.medium.delay_ms)
        #: The `delay` events to come, and for each link the time and value of its last one.
        self._delays = iter(sorted((e for e in scenario.events if e.kind == "delay"), key=lambda e: e.at_ms))
        self._delayed: dict[tuple[str | None, str | None], tuple[int, int]] = {}
        self._traced = scenario.dynamics.link_trace is not None
        self._count = self._time_ns = 0
        self._sends: dict[int, events.Send] = {}
        self._sending_until: dict[tuple[str | None, int], int] = {}
        self._shared = scenario.medium.access != "ideal"
        #: When each node last crashed, and when each node or pair was last out of order.
        self._crashed_ns: dict[str | None, int] = {}
        self._repaired_ns: dict[frozenset[str | None], int] = {}
        self._down: set[str | None] = set()
        self._cut: set[frozenset[str | None]] = set()
        self._totals: Counter[str] = Counter()

    def write(self, event: events.AnyEvent, /) -> None:
        require(event.id == self._count < MOST_EVENTS, "ids rise by one, and the run ends", event)
        require(event.time_ns >= self._time_ns, "time never runs back", event)
        require(not event.causes or max(event.causes) < event.id, "causes come first", event)
        self._count, self._time_ns = event.id + 1, event.time_ns
        if isinstance(event, events.Receive | events.Loss):
            self._arrival(event)
        elif isinstance(event, events.Send):
            self._send(event)
        elif isinstance(event, events.Rate):
            require(
                0 <= event.mbps < math.inf and event.node not in self._down,
                "live sources hold real rates",
                event,
            )
        elif isinstance(event, events.State):
            require(
                all(0 < row[-1] < math.inf for row in event.flows + event.prices),
                "nothing is negative",
                event,
            )
        elif isinstance(event, events.Fault):
            self._fault(event)
        elif isinstance(event, events.Move):
            require(self._geometry.follow(event), "a node sets off from where it is", event)

    def close(self, result: Result) -> None:
        counted = {name: getattr(result.overhead, name) for name in ("frames", "bytes", "deliveries", "lost")}
        require(+self._totals == +Counter(counted), "the account matches the events", counted)
        for name, service in result.traffic.services.items():
            ended = service.delivered + sum(service.dropped.values()) + service.queued
            require(service.emitted == ended, "every packet is accounted for", name)

    def _send(self, send: events.Send) -> None:
        require(send.node not in self._down, "a crashed node is silent", send)
        if send.radio >= 0 and (self._shared or send.message != "mac-ack"):
            radio = send.node, send.radio
            require(
                send.time_ns >= self._sending_until.get(radio, 0), "a radio sends one frame at a time", send
            )
            self._sending_until[radio] = send.time_ns + send.airtime_ns
        self._sends[send.frame] = send
        self._totals["frames"] += 1
        self._totals["bytes"] += send.bytes

    def _arrival(self, event: events.Receive | events.Loss) -> None:
        send = self._sends[event.frame]
        require(event.causes == (send.id,) and event.sender == send.node, "an arrival has its send", event)
        end_ns, ends = send.time_ns + send.airtime_ns, (event.sender, event.node or "")
        # One that comes into range during a frame loses it.
        times = (send.time_ns,) if isinstance(event, events.Receive) else (send.time_ns, end_ns)
        near = any(self._geometry.in_range(*ends, at_ns) for at_ns in times)
        require(near, "only radio neighbours hear a frame", event)
        since_ns, own_ns = self._delayed.get(ends, (send.time_ns, 0))
        delay_ns = 0 if send.message == "mac-ack" else own_ns if since_ns < send.time_ns else self._delay_ns
        require(event.time_ns >= end_ns + delay_ns, "frames take their time", event)
        if isinstance(event, events.Receive):
            passable = event.node not in self._down and frozenset((event.sender, event.node)) not in self._cut
            for part in ((event.node,), ends):
                passable &= self._repaired_ns.get(frozenset(part), 0) <= send.time_ns
            require(passable, "nothing crosses a cut or reaches a crashed node", event)
            crashed = send.time_ns < self._crashed_ns.get(send.node, 0) < end_ns
            require(not crashed, "a frame needs its sender to the end", event)
        self._totals["lost" if isinstance(event, events.Loss) else "deliveries"] += 1

    def _fault(self, event: events.Fault) -> None:
        match event.fault:
            case "crash":
                if event.node not in self._down:
                    self._crashed_ns[event.node] = event.time_ns
                self._down.add(event.node)
            case "recover" if event.node in self._down:
                self._repaired_ns[frozenset((event.node,))] = event.time_ns
                self._down.discard(event.node)
            case "delay" if not self._traced:  # A trace may change the delay again, without an event.
                delay_ns = nanoseconds(next(self._delays).delay_ms or 0)
                self._delayed[event.node, event.to] = event.time_ns, delay_ns
            case "cut":
                self._cut.add(frozenset((event.node, event.to)))
            case "mend" if frozenset((event.node, event.to)) in self._cut:
                self._repaired_ns[frozenset((event.node, event.to))] = event.time_ns
                self._cut.discard(frozenset((event.node, event.to)))
