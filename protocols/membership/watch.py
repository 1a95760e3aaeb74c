"""Tells a dead neighbour by its silence."""

from collections.abc import Iterable

#: A neighbour's limit rises to this many times the longest silence that it has come back from.
MARGIN = 3
#: A silence of this many limits was a real outage, and teaches nothing about the medium.
OUTAGE = 4
MOST_GROWTH = 16


class Watch:
    def __init__(self, now: int, neighbours: Iterable[int], dead_ns: int) -> None:
        self.silent: set[int] = set()
        self._heard_at = dict.fromkeys(neighbours, now)
        self._limit = dict.fromkeys(self._heard_at, float(dead_ns))
        self._most = MOST_GROWTH * dead_ns
        self._stretch = 1.0

    def stretch(self, now: int, factor: float) -> None:
        """From now on, expect signs of life this many times more rarely than usual."""
        if factor != self._stretch:
            self._stretch = factor
            self._heard_at = dict.fromkeys(self._heard_at, now)

    def hear(self, now: int, neighbour: int) -> bool:
        """Note a sign of life. True if the neighbour had been taken for dead."""
        silence, limit = (now - self._heard_at[neighbour]) / self._stretch, self._limit[neighbour]
        self._heard_at[neighbour] = now
        if limit / MARGIN < silence < OUTAGE * limit:
            self._limit[neighbour] = min(MARGIN * min(silence, limit), self._most)
        if neighbour not in self.silent:
            return False
        self.silent.remove(neighbour)
        return True

    def expire(self, now: int) -> list[int]:
        """The neighbours that have just run past their limit."""
        late = [
            neighbour
            for neighbour, heard_at in self._heard_at.items()
            if now - heard_at > self._stretch * self._limit[neighbour] and neighbour not in self.silent
        ]
        self.silent.update(late)
        return late
