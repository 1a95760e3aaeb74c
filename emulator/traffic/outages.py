"""What has reached each destination: since when, how much, and the longest gap in a phase."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

#: A gap of this length or more is part of a run's story.
LONG_GAP_NS = 250_000_000


class Gap(NamedTuple):
    length_ns: int
    #: None if no packet has ended it.
    ended_ns: int | None


class Outages:
    def __init__(self, services: Iterable[str]) -> None:
        self.first_ns: dict[str, int | None] = dict.fromkeys(services)
        self.bits = dict.fromkeys(self.first_ns, 0)
        #: Called when the last service has had its first packet, and when a packet ends a long gap.
        self.on_restored: Callable[[], None] = lambda: None
        #: Of the services that should be flowing: the last arrival, or else the start of the phase.
        self._since: dict[str, int] = {}
        self._longest: dict[str, Gap] = {}

    def begin_phase(self, now: int, flowing: Iterable[str]) -> None:
        self._since, self._longest = {}, {}
        self.expect(now, flowing)

    def expect(self, now: int, flowing: Iterable[str]) -> None:
        """From now on these are the services that are on and have a route."""
        before, self._since = self._since, {service: self._since.get(service, now) for service in flowing}
        for service, since in before.items():
            if service not in self._since and now - since > self._longest[service].length_ns:
                self._longest[service] = Gap(now - since, None)
        for service in self._since:
            self._longest.setdefault(service, Gap(0, now))

    def arrive(self, service: str, now: int, bits: int) -> None:
        self.bits[service] += bits
        if first := self.first_ns[service] is None:
            self.first_ns[service] = now
            if all(self.first_ns[each] is not None for each in self._since):
                self.on_restored()
        if (since := self._since.get(service, now)) != now:
            self._since[service] = now
            if now - since > self._longest[service].length_ns:
                self._longest[service] = Gap(now - since, now)
                if now - since >= LONG_GAP_NS and not first:
                    self.on_restored()

    def longest(self, now: int) -> dict[str, Gap]:
        """In the phase so far."""
        open_ns = {service: now - since for service, since in self._since.items()}
        return {
            service: gap if gap.length_ns >= open_ns.get(service, 0) else Gap(open_ns[service], None)
            for service, gap in self._longest.items()
        }
