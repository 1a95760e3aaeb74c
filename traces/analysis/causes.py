"""Why an event happened when it did: the chain of first causes, which is its critical path."""

import math
from collections import deque
from itertools import pairwise
from typing import Literal

from msgspec import Struct

from traces.errors import TraceError
from traces.events import AnyEvent, Loss, Receive, Repeat, Round, Send, Timer
from traces.filters import Filter
from traces.storage.folder import RunFolder
from traces.storage.reader import Block

#: How many blocks of the trace are held while walking back. A longer walk reads the file again.
WINDOW_BLOCKS = 128

#: Why a chain stops: at an event with no cause, at the round before, at the limit, at a cause that was
#: filtered out, or because the trace's level has no causes.
End = Literal["origin", "round", "limit", "gap", "level"]


class Step(Struct):
    event: AnyEvent
    #: How long before the event in question this one happened.
    age_ns: int


class Explanation(Struct):
    #: The event in question, then its first cause, then that one's, and so on.
    chain: list[Step]
    #: The other direct causes of the event in question, where they were recorded.
    other_causes: list[Step]
    #: The chain's time by what it went on: `airtime`, `delay`, `queueing`, `timers`, `other`.
    spent_ns: dict[str, int]
    end: End


def explain_event(run: RunFolder, event_id: int, limit: int | None = None) -> Explanation:
    """The causes of one event, `limit` of them at most."""
    lookback = _Lookback(run)
    event = lookback.find(event_id)
    if event is None:
        raise TraceError(f"{run.path} has no event {event_id}; `fairmesh trace show` lists those it recorded")
    return _explain(lookback, event, limit, -1)


def explain_round(
    run: RunFolder, number: int, limit: int | None = None, *, whole: bool = False
) -> Explanation:
    """What held a round up: its critical path, back to the end of the round before unless `whole`."""
    before: Round | None = None
    for event in run.events(Filter(kinds=("round",))):
        assert isinstance(event, Round)
        if event.round == number:
            return _explain(_Lookback(run), event, limit, before.time_ns if before and not whole else -1)
        before = event
    held = f"its last is round {before.round}" if before else "it recorded none"
    raise TraceError(f"{run.path} has no round {number}; {held}")


def _explain(lookback: "_Lookback", event: AnyEvent, limit: int | None, since_ns: int) -> Explanation:
    others = [found for cause in event.causes[1:] if (found := lookback.find(cause))]
    chain, end = _walk(lookback, event, limit, since_ns)
    return Explanation(
        chain=[Step(cause, event.time_ns - cause.time_ns) for cause in chain],
        other_causes=[Step(cause, event.time_ns - cause.time_ns) for cause in others],
        spent_ns=_spent(chain),
        end=end,
    )


def _walk(
    lookback: "_Lookback", event: AnyEvent, limit: int | None, since_ns: int
) -> tuple[list[AnyEvent], End]:
    chain = [event]
    while event.causes:
        if len(chain) > 1 and event.time_ns <= since_ns:
            return chain, "round"
        if limit is not None and len(chain) > limit:
            return chain, "limit"
        if event.causes[0] >= event.id:
            raise TraceError(f"the trace is damaged: event {event.id} has the later cause {event.causes[0]}")
        cause = lookback.find(event.causes[0])
        if cause is None:
            return chain, "gap"
        chain.append(event := cause)
    return chain, "level" if lookback.run.manifest.level == "rounds" else "origin"


def _spent(chain: list[AnyEvent]) -> dict[str, int]:
    spent = dict.fromkeys(("airtime", "delay", "queueing", "timers", "other"), 0)
    for effect, cause in pairwise(chain):
        ns = effect.time_ns - cause.time_ns
        if isinstance(cause, Send) and isinstance(effect, Receive | Loss):
            spent["airtime"] += min(ns, cause.airtime_ns)
            spent["delay"] += max(0, ns - cause.airtime_ns)
        elif isinstance(effect, Timer | Repeat):
            spent["timers"] += ns
        else:
            spent["queueing" if isinstance(effect, Send) else "other"] += ns
    return spent


class _Lookback:
    """Finds events by id in bounded memory. It is quick when ids are asked for in falling order."""

    def __init__(self, run: RunFolder) -> None:
        self.run = run
        #: (the last id before the block, its own last id, the block)
        self._window: deque[tuple[float, int, Block]] = deque(maxlen=WINDOW_BLOCKS)
        self._open: Block | None = None
        self._events: dict[int, AnyEvent] = {}

    def find(self, event_id: int) -> AnyEvent | None:
        if event_id not in self._events:
            block = self._held(event_id) or self._read_up_to(event_id)
            if block and block is not self._open:
                self._open, self._events = block, {event.id: event for event in block.events()}
        return self._events.get(event_id)

    def _held(self, event_id: int) -> Block | None:
        return next(
            (block for after, last, block in reversed(self._window) if after < event_id <= last), None
        )

    def _read_up_to(self, event_id: int) -> Block | None:
        self._window.clear()
        after = -math.inf
        for block in self.run.blocks():
            last = block.last_event().id
            self._window.append((after, last, block))
            if event_id <= last:
                return block
            after = last
        return None
