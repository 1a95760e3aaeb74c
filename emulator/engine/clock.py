"""Virtual time, in whole nanoseconds, on SimPy.

Ties: what is due at one instant happens in the order in which it was scheduled, a frame reaches its
receivers in the order of their numbers, and a node's links take their turns in the scenario's order.
"""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

import simpy
from simpy import Timeout


class Clock(simpy.Environment):
    #: `now`, as the whole number that it is.
    ns: int = property(attrgetter("_now"))  # type: ignore[assignment]

    def after(self, delay_ns: int, callback: Callable[[simpy.Event], None], value: Any = None) -> None:
        """Call back after the delay, with an event that carries `value`."""
        Timeout(self, delay_ns, value).callbacks.append(callback)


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
