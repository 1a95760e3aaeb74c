"""Which events are kept: the levels of detail, and filters within a level."""

import math
from collections.abc import Callable, Collection, Iterable
from difflib import get_close_matches
from typing import get_args

from msgspec import Struct

from traces.errors import TraceError
from traces.events import AnyEvent, Level

Test = Callable[[AnyEvent], bool]

KINDS: dict[str, type[AnyEvent]] = {kind.__name__.lower(): kind for kind in get_args(AnyEvent)}
_ROUNDS = ("round", "optimum", "state", "fault", "move", "link", "slot", "cells")
LEVELS: dict[Level, tuple[str, ...]] = {
    "rounds": _ROUNDS,
    "frames": (*_ROUNDS, "send", "receive", "loss", "repeat", "timer", "rate"),
    "full": tuple(KINDS),
}


def kind_of(event: AnyEvent) -> str:
    return type(event).__name__.lower()


class Filter(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """An event passes if it meets every condition that is set; within one, any entry will do.

    Both ends of a range are included. An event without a link, service or round fails a condition on it.
    """

    nodes: tuple[str, ...] = ()
    kinds: tuple[str, ...] = ()
    #: (from, to): frames received or lost that way, and the link's flows, prices, slots, packets and faults.
    links: tuple[tuple[str, str], ...] = ()
    services: tuple[str, ...] = ()
    from_round: int | None = None
    to_round: int | None = None
    from_ms: float | None = None
    to_ms: float | None = None

    @property
    def span_ns(self) -> tuple[float, float]:
        """The first and last time that pass."""
        return _ns(self.from_ms, 0), _ns(self.to_ms, math.inf)

    def check(self, nodes: Collection[str], services: Collection[str]) -> None:
        """Refuse what is surely a slip: a name that the run does not have, or an empty range."""
        _check_names("event kind", self.kinds, KINDS)
        _check_names("node", [*self.nodes, *(end for link in self.links for end in link)], nodes)
        _check_names("service", self.services, services)
        _check_range("time", self.from_ms, self.to_ms)
        _check_range("round", self.from_round, self.to_round)

    def test(self, *, keep_nodeless: bool = False) -> Test | None:
        """The filter as a function, or None if all events pass.

        With `keep_nodeless`, the condition on nodes lets through events that belong to no node.
        """
        tests = self._name_tests(keep_nodeless) + self._range_tests()
        if len(tests) <= 1:
            return tests[0] if tests else None

        def passes(event: AnyEvent) -> bool:
            for test in tests:  # noqa: SIM110 (a generator for each event doubles the cost)
                if not test(event):
                    return False
            return True

        return passes

    def _name_tests(self, keep_nodeless: bool) -> list[Test]:
        _check_names("event kind", self.kinds, KINDS)
        kinds = {KINDS[kind] for kind in self.kinds}
        nodes = {*self.nodes, None} if keep_nodeless else {*self.nodes}
        links, services = set(self.links), set(self.services)
        tests: list[tuple[object, Test]] = [
            (self.kinds, lambda event: type(event) in kinds),
            (self.nodes, lambda event: event.node in nodes),
            (self.links, lambda event: _link(event) in links),
            (self.services, lambda event: getattr(event, "service", None) in services),
        ]
        return [test for wanted, test in tests if wanted]

    def _range_tests(self) -> list[Test]:
        tests: list[Test] = []
        if (self.from_ms, self.to_ms) != (None, None):
            start, end = self.span_ns
            tests.append(lambda event: start <= event.time_ns <= end)
        if (self.from_round, self.to_round) != (None, None):
            first, last = self.from_round or 0, math.inf if self.to_round is None else self.to_round
            tests.append(
                lambda event: (r := getattr(event, "round", None)) is not None and first <= r <= last
            )
        return tests


def check_recording(level: Level, keep: Filter) -> None:
    """Refuse an unknown level, and kinds that the level would never give."""
    _check_names("trace level", [level], LEVELS)
    for kind in keep.kinds:
        if kind not in LEVELS[level]:
            needed = next(name for name, kinds in LEVELS.items() if kind in kinds)
            raise TraceError(f"the trace level {level!r} has no {kind} events; record at level {needed!r}")


def level_test(level: Level, keep: Filter) -> Test:
    """What a recording at this level and with this filter holds."""
    kinds = {KINDS[kind] for kind in LEVELS[level]}
    test = keep.test(keep_nodeless=True)
    if test is None:
        return lambda event: type(event) in kinds
    return lambda event: type(event) in kinds and test(event)


def _link(event: AnyEvent) -> tuple[str | None, str | None]:
    sender = getattr(event, "sender", None)
    return (event.node, getattr(event, "to", None)) if sender is None else (sender, event.node)


def _ns(ms: float | None, otherwise: float) -> float:
    return otherwise if ms is None else round(max(-1, min(ms, 1e15)) * 1e6)


def _check_names(what: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            by_case = [other for other in known if other.lower() == name.lower()]
            near = by_case or get_close_matches(name, list(known), n=1)
            listed = ", ".join(list(known)[:15]) + (", ..." if len(known) > 15 else "")
            advice = f"did you mean {near[0]!r}?" if near else f"choose from {listed}"
            raise TraceError(f"there is no {what} {name!r}; {advice}")


def _check_range(what: str, first: float | None, last: float | None) -> None:
    for end in (first, last):
        if end is not None and not 0 <= end < math.inf:
            raise TraceError(f"{end} is not a {what}: give a finite number, 0 or more")
    if first is not None and last is not None and first > last:
        raise TraceError(f"the {what} range starts at {first:g}, after its end at {last:g}; swap the two")
