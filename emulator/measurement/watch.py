"""What is common to measuring traffic in cells and traffic that contends for the air."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import ClassVar

import simpy

from emulator.measurement.shortfalls import shortfall_warnings, transmission_warnings
from emulator.node.station import Station
from emulator.observer.judge import Judge
from emulator.observer.tracer import Tracer
from emulator.traffic.plane import DataPlane
from emulator.traffic.result import TrafficResult
from emulator.traffic.window import TrafficWindow
from protocols.agent import Notice, nanoseconds
from scenarios.dynamics.world import World
from scenarios.settings import ProtocolSettings, RunSettings, TdmaSettings


class Watch(ABC):
    """A run with a duration is measured from its warm-up to its end, and any other run after its end."""

    judge_class: ClassVar[type[Judge]] = Judge

    def __init__(
        self,
        plane: DataPlane,
        world: World,
        run: RunSettings,
        protocol: ProtocolSettings,
        tdma: TdmaSettings,
        tracer: Tracer | None,
    ) -> None:
        self._plane, self._clock, self._world, self._tracer = plane, plane.clock, world, tracer
        self._run, self._protocol, self._tdma = run, protocol, tdma
        self._window: TrafficWindow | None = None
        #: Complete after `measure`.
        self.warnings: list[str] = []

    def start(self, on_steady: Callable[[], None]) -> None:
        """`on_steady` ends a run in which there is no negotiation to wait for."""
        if self._world.duration_ns is not None:
            self._clock.after(nanoseconds(self._run.warmup_ms), self._open_window)

    def note(self, station: Station, notice: Notice) -> None:  # noqa: B027
        """An agent has yielded an effect for its data plane."""

    def crash(self, node: int) -> None:  # noqa: B027
        """The node has lost its routes and cells."""

    def changed_ns(self) -> int:
        """When the cells last changed. It is now for as long as some node has further changes in mind."""
        return 0

    def agreed(self) -> bool:
        """Whether the nodes have the cells that they mean to keep."""
        return True

    def await_agreement(self, limit_ns: int) -> None:  # noqa: B027
        """Run the clock until the nodes have agreed, or none has changed its cells for that long."""

    def got_mbps(self, rates: dict[str, float], traffic: TrafficResult) -> dict[str, float]:
        """What is held against the floors."""
        return rates

    def measure(self, rates: Mapping[str, float], negotiated_ns: int, stopped: bool) -> TrafficResult:
        """The nodes held these rates when their negotiation ended. Their agents may have been `stopped`."""
        all_along = self._window is not None and not stopped
        window = self._window if self._window and all_along else self._run_on(stopped)
        traffic = self._result(window, negotiated_ns)
        if all_along:
            rates = {name: service.offered_mbps for name, service in traffic.traffic.services.items()}
        self.warnings += transmission_warnings(traffic.traffic, traffic.collisions, self._tdma)
        self.warnings += shortfall_warnings(window, traffic, rates, self._tdma, all_along)
        return traffic

    @abstractmethod
    def _run_on(self, stopped: bool) -> TrafficWindow:
        """Run the clock for as long as a measurement takes."""

    @abstractmethod
    def _result(self, window: TrafficWindow, negotiated_ns: int) -> TrafficResult: ...

    def _open_window(self, _: simpy.Event) -> None:
        self._window = TrafficWindow(self._plane)
