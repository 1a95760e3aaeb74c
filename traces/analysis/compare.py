"""Where two runs part: their first differing event, and what changed in their settings and results."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import msgspec
from msgspec import Struct

from traces.events import AnyEvent
from traces.filters import level_test
from traces.storage import lines
from traces.storage.folder import RunFolder
from traces.storage.layout import NetworkMap

_HEADLINE = (
    *("settled", "settled_round", "settled_ms", "trend", "rounds", "duration_ms", "tracking.share"),
    *(f"overhead.{count}" for count in ("frames", "bytes", "airtime_ms", "lost", "retransmissions")),
    *("collisions", "floor_scale", "rates_mbps", "delivered_mbps", "fingerprint"),
)


class Change(Struct):
    """One value in two runs; None where a run does not have it."""

    key: str
    a: Any
    b: Any


class Divergence(Struct):
    """The first pair of events that differ; None on the side whose trace had ended."""

    a: AnyEvent | None
    b: AnyEvent | None
    fields: list[Change]


class Comparison(Struct, kw_only=True):
    #: No event, setting or result differs, as far as both runs were recorded.
    identical: bool
    #: Whether both runs ended. If not, only the events that both have were compared.
    complete: bool
    #: How many events agree before the divergence, or in all.
    matching_events: int
    divergence: Divergence | None
    #: The seed, settings and parts of the network that differ.
    inputs: list[Change]
    #: The main figures, changed or not.
    headline: list[Change]
    #: The keys of the result whose values differ.
    changed_results: list[str]


class Matcher:
    """Holds events, fed one at a time, against a recorded stream, in all fields but those to `ignore`."""

    def __init__(self, recorded: Iterator[AnyEvent], *, complete: bool, ignore: Collection[str] = ()) -> None:
        self.matching = 0
        self.divergence: Divergence | None = None
        self._recorded, self._complete, self._ignore = recorded, complete, ignore

    def feed(self, event: AnyEvent | None) -> bool:
        """Takes the next event, or None after the last. False once there is nothing more to learn."""
        if self.divergence:
            return False
        recorded = next(self._recorded, None)
        if recorded is None and (event is None or not self._complete):
            return False
        if recorded != event and (fields := changes(self._plain(recorded), self._plain(event))):
            self.divergence = Divergence(recorded, event, fields if type(recorded) is type(event) else [])
            return False
        self.matching += 1
        return True

    def conclude(
        self, inputs: list[Change], a: Mapping[str, Any] | None, b: Mapping[str, Any] | None
    ) -> Comparison:
        """The verdict, given the two results."""
        complete = a is not None and b is not None
        changed = [change.key for change in changes(a or {}, b or {})] if complete else []
        return Comparison(
            identical=not (self.divergence or inputs or changed),
            complete=complete,
            matching_events=self.matching,
            divergence=self.divergence,
            inputs=inputs,
            headline=_headline(a or {}, b or {}),
            changed_results=changed,
        )

    def _plain(self, event: AnyEvent | None) -> dict[str, Any]:
        """The event as it stands in a file, where NaN equals itself."""
        fields = {} if event is None else msgspec.json.decode(lines.encode(event))
        return {key: value for key, value in fields.items() if key not in self._ignore}


def compare(a: RunFolder, b: RunFolder) -> Comparison:
    """Compares two folders on the events that the levels and filters of both let through."""
    # Each level numbers its own events.
    ignore = () if a.manifest.level == b.manifest.level else ("id", "causes")
    matcher = Matcher(_shared_events(a, b), complete=a.manifest.complete, ignore=ignore)
    if all(map(matcher.feed, _shared_events(b, a))) and b.manifest.complete:
        matcher.feed(None)
    inputs = changed_inputs(a, b.manifest.seed, b.network)
    return matcher.conclude(inputs, a.result, b.result)


def changed_inputs(run: RunFolder, seed: int, network: NetworkMap) -> list[Change]:
    """How another seed and network differ from the run's own."""
    own = run.network
    found = changes({"seed": run.manifest.seed, **own.settings}, {"seed": seed, **network.settings})
    for part in ("nodes", "links", "services", "events"):
        a, b = getattr(own, part), getattr(network, part)
        if a != b:
            found.append(Change(part, len(a), f"{len(b)}, not the same" if len(a) == len(b) else len(b)))
    return found


def changes(a: Mapping[str, Any], b: Mapping[str, Any]) -> list[Change]:
    """The values that differ, with the keys of nested tables joined by dots."""
    return [change for change in _side_by_side(a, b) if change.a != change.b]


def _side_by_side(a: Mapping[str, Any], b: Mapping[str, Any], prefix: str = "") -> Iterator[Change]:
    for key in {**a, **b}:
        one, other = a.get(key), b.get(key)
        if (one or other) and isinstance(one or {}, dict) and isinstance(other or {}, dict):
            yield from _side_by_side(one or {}, other or {}, f"{prefix}{key}.")
        else:
            yield Change(f"{prefix}{key}", one, other)


def _headline(a: Mapping[str, Any], b: Mapping[str, Any]) -> list[Change]:
    figures = list(_side_by_side(a, b))
    return [figure for key in _HEADLINE for figure in figures if f"{figure.key}.".startswith(f"{key}.")]


def _shared_events(run: RunFolder, other: RunFolder) -> Iterator[AnyEvent]:
    return filter(level_test(other.manifest.level, other.manifest.filter), run.events())
