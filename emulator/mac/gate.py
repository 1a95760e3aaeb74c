"""From a set of slots to the times at which a radio may send."""

from emulator.kernel.clock import NEVER
from protocols.slots.control import SlotSet
from protocols.slots.superframe import Superframe


class Gate:
    """Adjacent slots form one window, less the guard time and the time to tune back to the channel."""

    def __init__(self, frame: Superframe, slots: SlotSet | None = None) -> None:
        if slots is not None and not slots.mask:
            raise ValueError("these windows leave a radio no slot at all")
        self._sets = None if slots is None or slots.full else (slots, ~slots)
        self._numerator, self._denominator = frame.slot_ns.as_integer_ratio()
        self._tail_ns = frame.guard_ns - frame.guard_ns // 2
        self._lead_ns = frame.guard_ns // 2 + frame.switch_ns

    def window(self, time_ns: int) -> tuple[int, int]:
        """When the first window that closes after this time opens, if it has not yet, and when it closes."""
        if self._sets is None:
            return 0, NEVER
        (slots, others), numerator, denominator = self._sets, self._numerator, self._denominator
        current = ((time_ns + self._tail_ns + 1) * denominator - 1) // numerator
        first = slots.first_from(current)
        closes_ns = others.first_from(first) * numerator // denominator - self._tail_ns
        if first == current and first - 1 in slots:
            first -= 1
        return first * numerator // denominator + self._lead_ns, closes_ns
