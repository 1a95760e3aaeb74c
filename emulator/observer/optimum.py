"""The optimum of a network that changes, kept up to date at a bounded cost.

A run that goes on until it has settled has few changes, and each one is solved. A run of a fixed duration may
have thousands. There each window earns the right to one solve. A change is solved at once while such rights
are left over from calmer windows; otherwise the window's own is spent at its middle.
"""

from collections.abc import Callable
from math import inf

from emulator.kernel.clock import Clock
from emulator.observer.judge import Judge
from emulator.observer.tracer import Tracer
from protocols.agent import MS
from scenarios import InputError
from scenarios.dynamics.world import World


class MovingOptimum:
    def __init__(self, judge: Judge, world: World, clock: Clock, tracer: Tracer | None) -> None:
        self._judge, self._world, self._clock, self._tracer = judge, world, clock, tracer
        self.wanted = judge.optimum is not None
        #: Whether the judge's optimum is that of the network as it is now. If not, it is the last one solved.
        self.current = True
        self.solves = int(self.wanted)
        #: Called after a solve that no change has just asked for.
        self.on_late_solve: Callable[[], None] = lambda: None
        self._outdated, self._warming_up = False, True
        #: The solves that may still be made, and how many of them are kept for the middle of the window.
        self._rights, self._kept = inf if world.duration_ns is None else 0, 0
        #: Since when the network has been as it is, but not from before the window began.
        self._since_ns = self._window_ns = 0
        #: Each service's optimal rate times nanoseconds in this window; None if a part of that is unknown.
        self._integral: dict[str, float] | None = None
        self._at_middle: dict[str, float] | None = None
        self._trace(None)

    @property
    def judge(self) -> Judge:
        """With the network as it is now."""
        if self._outdated:
            self._outdated = False
            self._judge.follow(self._world.network())
        return self._judge

    @property
    def floor_scale(self) -> float:
        return self._judge.floor_scale

    def shift(self, cause: int | None) -> None:
        """The network has just changed. `cause` is the trace event that says how."""
        self._outdated = True
        self._integrate()
        self.current = not self.wanted
        if not self.wanted:
            self._trace(cause)
        elif self._rights > self._kept:
            self._solve(cause)
        elif self._warming_up and self._judge.optimum is not None:
            self._judge.optimum = None  # The old one would otherwise stand until the first window.
            self._trace(cause)

    def catch_up(self) -> None:
        if not self.current:
            self._solve(None)
            self.on_late_solve()

    def open_window(self) -> None:
        if self._warming_up and not self.current:
            self._rights += 1  # For all the changes of the warm-up together.
        self._rights, self._kept, self._warming_up = self._rights + 1, 1, False
        self._since_ns = self._window_ns = self._clock.ns
        self._integral = dict.fromkeys(self._world.services, 0.0)
        if self._rights > self._kept:
            self.catch_up()

    def pass_middle(self) -> None:
        self.catch_up()
        self._kept, self._at_middle = 0, self._judge.optimum

    def close_window(self) -> dict[str, float]:
        """Each service's mean optimal rate in it; or, if a change went unsolved, the rate at its middle."""
        self._integrate()
        if self._integral is None:
            return self._at_middle or {}
        return {name: total / (self._clock.ns - self._window_ns) for name, total in self._integral.items()}

    def _integrate(self) -> None:
        lasted_ns, self._since_ns = self._clock.ns - self._since_ns, self._clock.ns
        if lasted_ns and not self.current:
            self._integral = None
        elif self._integral is not None:
            for name, mbps in (self._judge.optimum or {}).items():
                self._integral[name] += mbps * lasted_ns

    def _solve(self, cause: int | None) -> None:
        try:
            self.judge.solve()
        except InputError as error:
            raise InputError(f"at {self._clock.ns / MS:g} ms: {error}") from error
        self.current, self.solves, self._rights = True, self.solves + 1, self._rights - 1
        self._trace(cause)

    def _trace(self, cause: int | None) -> None:
        if self._tracer:
            judge = self.judge
            self._tracer.optimum(judge.optimum or {}, judge.floors, judge.floor_scale, cause)
