"""Amounts, lists and timed events, as every sentence about a run writes them."""

from collections.abc import Mapping, Sequence
from typing import Any

#: A result, one of its phases, a timed event or the settings, with the keys that it has in JSON.
Record = Mapping[str, Any]


def seconds(ms: float) -> str:
    return f"{ms / 1000:,.2f} s" if ms >= 10 or not ms else f"{ms:.2g} ms"


def size(count: float) -> str:
    """A number of bytes."""
    return f"{count / 1e6:,.2f} MB" if count >= 1e6 else f"{count / 1e3:.1f} kB"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], most: int | None = None) -> str:
    """Such as "a, b and c", or "a, b and 5 more"."""
    if most is not None and len(items) > most:
        items = [*items[:most], f"{len(items) - most:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def longest(times_ms: Mapping[str, float], most: int | None = None) -> str:
    """The services whose time is not zero, the longest first: "video 1.60 s and backup 0.50 s"."""
    ranked = sorted(times_ms.items(), key=lambda entry: -entry[1])
    return listed([f"{service} {seconds(ms)}" for service, ms in ranked if ms], most)


def event_name(event: Record) -> str:
    """Such as "crash relay" or "capacity a→b 6/18 Mb/s"."""
    kind, rates = event["kind"], event.get("demand_mbps") or event.get("mbps")
    way = "–" if kind in ("cut", "mend") else "→"
    words = [kind, event.get("node") or event.get("service") or f"{event['from']}{way}{event['to']}"]
    if rates is not None:
        words.append(
            "/".join(f"{r:g}" for r in (rates if isinstance(rates, Sequence) else [rates])) + " Mb/s"
        )
    if event.get("loss") is not None:
        words.append(f"{100 * event['loss']:g}%")
    if event.get("delay_ms") is not None:
        words.append(f"{event['delay_ms']:g} ms")
    return " ".join(words)


def events_of(phase: Record) -> str:
    return listed([event_name(event) for event in phase["events"]], most=3)
