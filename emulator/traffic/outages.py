"""When each service's first packet arrived, and the longest time in a phase in which none did."""

from collections.abc import Iterable
from typing import NamedTuple


class Gap(NamedTuple):
    length_ns: int
    #: None if no packet has ended it.
    ended_ns: int | None


class Outages:
    def __init__(self, services: Iterable[str]) -> None:
        self.first_ns: dict[str, int | None] = dict.fromkeys(services)
        #: Of the services that should be flowing: the last arrival, or else the start of the phase.
        self._since: dict[str, int] = {}
        self._longest: dict[str, Gap] = {}

    def begin_phase(self, now: int, flowing: Iterable[str]) -> None:
        """`flowing` are the services that are on and have a route."""
        self._since = dict.fromkeys(flowing, now)
        self._longest = dict.fromkeys(self._since, Gap(0, now))

    def arrive(self, service: str, now: int) -> None:
        if self.first_ns[service] is None:
            self.first_ns[service] = now
        if (since := self._since.get(service, now)) != now:
            self._since[service] = now
            if now - since > self._longest[service].length_ns:
                self._longest[service] = Gap(now - since, now)

    def longest(self, now: int) -> dict[str, Gap]:
        """In the phase so far."""
        return {
            service: gap if gap.length_ns >= (open_ns := now - self._since[service]) else Gap(open_ns, None)
            for service, gap in self._longest.items()
        }
