"""A filter as people type it."""

import re
from collections.abc import Collection, Iterable

from traces.errors import TraceError
from traces.filters import Filter
from traces.storage.folder import RunFolder

Words = Iterable[str] | None


def parse_filter(
    run: RunFolder,
    nodes: Words = None,
    links: Words = None,
    services: Words = None,
    kinds: Words = None,
    rounds: str | None = None,
    from_ms: float | None = None,
    to_ms: float | None = None,
) -> Filter:
    """Lists may use commas, a link is FROM:TO, and rounds are N or FIRST:LAST. Names are checked."""
    known = set(run.network.place_names())
    first, last = _rounds(rounds)
    keep = Filter(
        nodes=_names(nodes, known),
        kinds=tuple(kind.lower() for kind in _names(kinds, ())),
        links=tuple(_link(text, known) for text in links or ()),
        services=_names(services, {service.id for service in run.network.services}),
        from_round=first,
        to_round=last,
        from_ms=from_ms,
        to_ms=to_ms,
    )
    run.check(keep)
    return keep


def _names(words: Words, known: Collection[str]) -> tuple[str, ...]:
    """A name that has a comma in it is taken whole."""
    split = ([word] if word in known else [part.strip() for part in word.split(",")] for word in words or ())
    return tuple(name for names in split for name in names)


def _link(text: str, known: Collection[str]) -> tuple[str, str]:
    """Ids may hold the separator too (MAC addresses do), so each way to split is tried."""
    splits = [(text[: mark.start()], text[mark.end() :]) for mark in re.finditer("->|[:,-]", text)]
    fitting = [ends for ends in splits if ends[0] in known and ends[1] in known]
    if len(fitting) > 1:
        raise TraceError(f"the link {text!r} can be read in more than one way; write it as 'FROM->TO'")
    if not fitting and len(splits) != 1:
        raise TraceError(f"{text!r} is not a link between two nodes of this run; write FROM:TO")
    return (fitting or splits)[0]


def _rounds(text: str | None) -> tuple[int | None, int | None]:
    if text is None:
        return None, None
    if re.fullmatch(r"\d{1,18}", text.strip()):
        return int(text), int(text)
    span = re.fullmatch(r"(\d{0,18})(?::|\.\.|(?<=\d)-)(\d{0,18})", text.strip())
    if not span:
        raise TraceError(f"{text!r} is not a round or a range of rounds; write 12, 10:20, 10: or :20")
    return int(span[1] or 0), int(span[2]) if span[2] else None
