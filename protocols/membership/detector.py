"""Tells a dead neighbour by its silence."""

from collections.abc import Iterable

#: A neighbour's limit rises to this many times the longest silence that it has come back from.
MARGIN = 3
#: A silence of this many limits was a real outage, and teaches nothing about the medium.
OUTAGE = 4
MOST_GROWTH = 16
#: A neighbour is probed once this share of its limit has passed. Quiet nodes may have few slots in which to
#: probe, so they begin sooner.
PROBE_SHARE, QUIET_PROBE_SHARE = 0.5, 0.25
#: While the nodes are quiet, a neighbour may miss so many heartbeats first, and then has so many limits.
QUIET_HEARTBEATS, QUIET_LIMITS = 1.5, 3


class FailureDetector:
    def __init__(self, now: int, neighbours: Iterable[int], dead_ns: int, heartbeat_ns: int) -> None:
        #: When each live neighbour was last heard.
        self.heard_at = dict.fromkeys(neighbours, now)
        #: A silence shorter than this teaches nothing, so `heard_at` may be set without `hear`.
        self.short_ns = dead_ns // MARGIN
        self._dead: dict[int, int] = {}
        self._limits: dict[int, float] = {}
        self._dead_ns, self._heartbeat_ns = dead_ns, heartbeat_ns
        self._grace_ns, self._stretch, self._probe = 0.0, 1, PROBE_SHARE

    def set_quiet(self, now: int, quiet: bool) -> None:
        if quiet != bool(self._grace_ns):
            self._grace_ns = QUIET_HEARTBEATS * self._heartbeat_ns * quiet
            self._stretch, self._probe = (QUIET_LIMITS, QUIET_PROBE_SHARE) if quiet else (1, PROBE_SHARE)
            self.heard_at.update(dict.fromkeys(self.heard_at, now))

    def hear(self, now: int, neighbour: int) -> bool:
        """Note a sign of life. True if the neighbour had been taken for dead."""
        revived = neighbour in self._dead
        last = self._dead.pop(neighbour) if revived else self.heard_at.get(neighbour, now)
        silence, limit = (now - last - self._grace_ns) / self._stretch, self._limit(neighbour)
        self.heard_at[neighbour] = now
        if limit / MARGIN < silence < OUTAGE * limit:
            self._limits[neighbour] = min(MARGIN * min(silence, limit), MOST_GROWTH * self._dead_ns)
        return revived

    def expire(self, now: int) -> list[int]:
        """The neighbours that have just run past their limit."""
        late = [neighbour for neighbour in self.heard_at if now >= self._deadline(neighbour, 1)]
        self._dead.update({neighbour: self.heard_at.pop(neighbour) for neighbour in late})
        return late

    def doubted(self, now: int) -> list[int]:
        return [neighbour for neighbour in self.heard_at if now >= self._deadline(neighbour, self._probe)]

    def next_check(self, now: int) -> int:
        """When a neighbour could next become doubted or dead."""
        times = (
            self._deadline(neighbour, share) for neighbour in self.heard_at for share in (self._probe, 1)
        )
        fresh = now + round(self._grace_ns + self._probe * self._stretch * self._dead_ns)
        return min([fresh, *(time for time in times if time > now)])

    def _limit(self, neighbour: int) -> float:
        return self._limits.get(neighbour, self._dead_ns)

    def _deadline(self, neighbour: int, share: float) -> int:
        return self.heard_at[neighbour] + round(
            self._grace_ns + share * self._stretch * self._limit(neighbour)
        )
