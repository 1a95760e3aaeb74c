"""Pieces of error messages: users' values shown safely, and the nearest known name."""

import reprlib
from collections.abc import Iterable, Sequence
from datetime import date, time
from difflib import get_close_matches

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 80
_SHORT.maxlevel = 2


def shown(value: object) -> str:
    """A value in one short line, with text in quotes and its control characters spelt out."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and value.bit_length() > 256:
        return "a huge number"
    if isinstance(value, date | time):
        return value.isoformat()
    return _SHORT.repr(list(value) if isinstance(value, tuple) else value)


def listed(names: Sequence[object], most: int = 6) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(shown, names[:most])) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def nearest(name: str, known: Iterable[str]) -> str | None:
    by_folded = {other.casefold(): other for other in known}
    folded = name[:100].strip().casefold()
    close = get_close_matches(folded, by_folded, n=1) or [k for k in by_folded if k.startswith(f"{folded}_")]
    return by_folded[close[0]] if close else None


def suggest(name: str, known: Iterable[str]) -> str:
    """What to write instead of `name`."""
    choices = list(known)
    close = nearest(name, choices)
    return f"choose from {listed(choices, 12)}" if close is None else f"did you mean {shown(close)}?"
