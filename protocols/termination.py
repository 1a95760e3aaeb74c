"""How a node tells that it is calm. `ScheduleCoordinator` gathers that from all, and calls for quiet."""

from collections.abc import Mapping
from typing import Any

from scenarios.settings import ProtocolSettings

#: A constraint may be broken by this many times `protocol.quiet_change` at a calm node.
VIOLATION_FACTOR = 2


class TerminationDetector:
    def __init__(self, settings: ProtocolSettings) -> None:
        self._change, self._needed = settings.quiet_change, settings.quiet_rounds
        self._rounds = 0
        self._anchors: Mapping[Any, float] = {}

    def count(self, values: Mapping[Any, float], violation: float = 0.0) -> bool:
        """Add a round. True once no value has moved, and no constraint been broken, for enough of them."""
        anchors, change = self._anchors, self._change
        moved = any(not abs(value - anchors.get(key, 0)) <= change * value for key, value in values.items())
        if moved or len(values) != len(anchors) or not violation <= VIOLATION_FACTOR * change:
            self._rounds, self._anchors = 0, values
        else:
            self._rounds += 1
        return self._rounds >= self._needed
