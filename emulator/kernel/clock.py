"""Virtual time, in whole nanoseconds, on SimPy.

Ties: what is due at one instant happens in the order in which it was scheduled, a frame reaches its
receivers in the order of their numbers, and a node's links take their turns in the scenario's order.
"""

from collections.abc import Callable
from heapq import heappop, heappush
from typing import Any

import simpy
from msgspec import Struct
from simpy.events import NORMAL, EventPriority

from scenarios.collector import rare_collections

#: Later than any time in a run.
NEVER = 1 << 62


class _Timer(Struct, gc=False):
    """As much of a timeout as SimPy's loop looks at. It is far quicker to make."""

    callbacks: tuple[Callable[[simpy.Event], None]]
    _value: Any
    _ok: bool = True


class Clock(simpy.Environment):
    #: `now`, as the whole number that it is.
    ns: int
    _now = property(lambda self: self.ns, lambda self, ns: setattr(self, "ns", ns))
    #: Process exactly one timer or event.
    tick = simpy.Environment.step

    @rare_collections()
    def run(self, until: float | simpy.Event | None = None) -> Any:
        return super().run(until)

    def step(self) -> None:
        """Process the timers that come before SimPy's next event, and then that event."""
        queue: list[Any] = self._queue
        while queue and type(queue[0][3]) is _Timer:
            self.ns, _, _, timer = heappop(queue)
            timer.callbacks[0](timer)
        self.tick()

    def schedule(self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        """Raise at once what a process has raised, Ctrl-C included.

        SimPy would queue it behind all that is due at this instant. The other processes would go on
        without the failed one, and the trace would get events that the whole run does not have.
        """
        if not event._ok:
            raise event._value
        super().schedule(event, priority, delay)

    def start_now(self, generator: simpy.events.ProcessGenerator) -> simpy.Process:
        """Make a process, and run it up to its first wait before anything else happens."""
        active, process = self._active_proc, self.process(generator)
        start: Any = process.target
        start.callbacks.pop()(start)
        self._active_proc = active
        return process

    def after(self, delay_ns: int, callback: Callable[[simpy.Event], None], value: Any = None) -> None:
        """Call back after the delay, with a timer whose `_value` is `value`."""
        if delay_ns < 0:
            raise ValueError(f"a delay of {delay_ns} ns is negative")
        timer: Any = _Timer((callback,), value)
        heappush(self._queue, (self.ns + delay_ns, NORMAL, next(self._eid), timer))


class Bell(simpy.Event):
    """An event that can ring many times. It resumes its waiting processes at once, past SimPy's queue."""

    _ok = True

    def ring(self, value: Any) -> None:
        self._value = value
        waiting, self.callbacks = self.callbacks, []
        for resume in waiting:
            resume(self)

    def ring_one(self, value: Any) -> None:
        """Quicker, for a bell that one process waits on at most."""
        if self.callbacks:
            self._value = value
            self.callbacks.pop()(self)
