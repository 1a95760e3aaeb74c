"""Virtual time, in whole nanoseconds, on SimPy.

Ties: what is due at one instant happens in the order in which it was scheduled, a frame reaches its
receivers in the order of their numbers, and a node's links take their turns in the scenario's order.
"""

from collections.abc import Callable
from typing import Any

import simpy


class Clock(simpy.Environment):
    @property
    def ns(self) -> int:
        return self._now  # type: ignore[return-value]

    def after(self, delay_ns: int, callback: Callable[[simpy.Event], None], value: Any = None) -> None:
        """Call back after the delay, with an event that carries `value`."""
        simpy.Timeout(self, delay_ns, value).callbacks.append(callback)


class Bell(simpy.Event):
    """An event that can ring many times. It resumes its waiting processes at once, past SimPy's queue."""

    _ok = True

    def ring(self, value: Any) -> None:
        self._value = value
        waiting, self.callbacks = self.callbacks, []
        for resume in waiting:
            resume(self)
