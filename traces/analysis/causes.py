"""Why an event happened when it did: the chain of first causes, which is its critical path."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from msgspec import Struct

from traces.analysis.lookback import Lookback
from traces.analysis.packets import journey, loss_repaired, rivals, with_values
from traces.errors import TraceError
from traces.events import AnyEvent, Content, Loss, Receive, Repeat, Round, Send, Timer
from traces.filters import Filter
from traces.storage.folder import RunFolder

#: Why a chain stops: at an event with no cause, at the round before, at the limit, at a cause that was
#: filtered out, or because the trace's level has no causes.
End = Literal["origin", "round", "limit", "gap", "level"]

#: What a path's time goes on. The first three pass on a link, and the others at a node.
CAUSES = ("airtime", "delay", "repair", "queueing", "timers", "other")
LINK_CAUSES = CAUSES[:3]


class Wait(NamedTuple):
    """A stretch of a critical path, spent at `node` or on its link to `to`."""

    cause: str
    node: str | None
    to: str | None
    start_ns: int
    end_ns: int
    #: For a `repair`: why the frame was lost.
    reason: str | None = None


class Step(Struct):
    event: AnyEvent
    #: How long before the event in question this one happened.
    age_ns: int


class Holdup(Struct):
    """A lost frame that something had to wait for."""

    loss: Loss
    collided_with: list[Send]
    #: The packet in it that was needed, and the arrival that brought that at last.
    packet: Content | None
    repaired_by: Receive | None


class Explanation(Struct):
    #: The event in question, then its first cause, then that one's, and so on.
    chain: list[Step]
    #: The other direct causes of the event in question, where they were recorded.
    other_causes: list[Step]
    #: The chain's time by what it went on: `airtime`, `delay`, `queueing`, `timers`, `repair`, `other`.
    spent_ns: dict[str, int]
    end: End
    #: Those on the chain, latest first.
    lost_frames: list[Holdup]


def explain_event(run: RunFolder, event_id: int, limit: int | None = None) -> Explanation:
    """The causes of one event, `limit` of them at most."""
    lookback = Lookback(run)
    event = lookback.find(event_id)
    if event is None:
        raise TraceError(f"{run.path} has no event {event_id}; `fairmesh trace show` lists those it recorded")
    return _explain(lookback, with_values(lookback, event) if type(event) is Send else event, limit, -1)


def explain_round(
    run: RunFolder, number: int, limit: int | None = None, *, whole: bool = False
) -> Explanation:
    """What held a round up: its critical path, back to the end of the round before unless `whole`."""
    before: Round | None = None
    for event in run.events(Filter(kinds=("round",))):
        assert isinstance(event, Round)
        if event.round == number:
            return _explain(Lookback(run), event, limit, before.time_ns if before and not whole else -1)
        before = event
    held = f"its last is round {before.round}" if before else "it recorded none"
    raise TraceError(f"{run.path} has no round {number}; {held}")


def _explain(lookback: Lookback, event: AnyEvent, limit: int | None, since_ns: int) -> Explanation:
    others = [found for cause in event.causes[1:] if (found := lookback.find(cause))]
    chain, holdups, end = trace_back(lookback, event, limit, since_ns)
    spent = dict.fromkeys(CAUSES, 0)
    for wait in waits(chain):
        spent[wait.cause] += wait.end_ns - wait.start_ns
    return Explanation(
        chain=[Step(cause, event.time_ns - cause.time_ns) for cause in chain],
        other_causes=[Step(cause, event.time_ns - cause.time_ns) for cause in others],
        spent_ns=spent,
        end=end,
        lost_frames=holdups,
    )


def trace_back(
    lookback: Lookback, event: AnyEvent, limit: int | None, since_ns: int
) -> tuple[list[AnyEvent], list[Holdup], End]:
    """An event's critical path back to a time, the lost frames on it, and why it stops."""
    chain: list[AnyEvent] = []
    holdups: list[Holdup] = []
    for cause, holdup in _path(lookback, event):
        if len(chain) > 1 and chain[-1].time_ns <= since_ns:
            return chain, holdups, "round"
        if limit is not None and len(chain) > limit:
            return chain, holdups, "limit"
        chain.append(cause)
        holdups += [holdup] if holdup else []
    if chain[-1].causes:
        return chain, holdups, "gap"
    return chain, holdups, "level" if lookback.run.manifest.level == "rounds" else "origin"


def _path(lookback: Lookback, event: AnyEvent) -> Iterator[tuple[AnyEvent, Holdup | None]]:
    """The event and its first causes. From an arrival it follows the packet that was needed, if it can."""
    purpose: AnyEvent | Content = event
    yield event, _holdup(lookback, event, None, None) if type(event) is Loss else None
    while event.causes:
        if event.causes[0] >= event.id:
            raise TraceError(f"the trace is damaged: event {event.id} has the later cause {event.causes[0]}")
        effect, cause = event, lookback.find(event.causes[0])
        if cause is None:
            return
        event = cause
        if type(effect) is not Receive or type(cause) is not Send:
            yield cause, None
        elif found := journey(lookback, effect, cause, purpose):
            yield cause, None
            purpose = found.packet
            for event in found.earlier:
                yield event, _holdup(lookback, event, purpose, effect) if type(event) is Loss else None
        else:
            loss = loss_repaired(lookback, effect, cause) if cause.repeat and not cause.contents else None
            yield cause, _holdup(lookback, loss, None, effect) if loss else None


def _holdup(lookback: Lookback, loss: Loss, packet: Content | None, repair: Receive | None) -> Holdup:
    send = lookback.find(loss.causes[0]) if loss.causes else None
    return Holdup(loss, rivals(lookback, loss, send or loss), packet, repair)


def waits(chain: list[AnyEvent], holdups: Sequence[Holdup] = ()) -> Iterator[Wait]:
    """Splits a critical path's time by what it went on, and where.

    Where a frame's packets are not recorded, the path to its repeat runs through timers and misses the loss.
    Given the path's `holdups`, the time since that loss still counts as `repair`.
    """
    repaired = {h.repaired_by.causes[0]: h.loss for h in holdups if h.repaired_by and not h.packet}
    loss: Loss | None = None
    for effect, cause in pairwise(chain):
        start, end = cause.time_ns, effect.time_ns
        if isinstance(cause, Send) and isinstance(effect, Receive | Loss):
            landed, loss = min(end, start + cause.airtime_ns), repaired.get(cause.id)
            yield Wait("airtime", cause.node, effect.node, start, landed)
            yield Wait("delay", cause.node, effect.node, landed, end)
            continue
        loss = cause if isinstance(cause, Loss) else loss
        if loss and loss.time_ns < end:
            yield Wait("repair", loss.sender, loss.node, max(start, loss.time_ns), end, loss.reason)
            end = max(start, loss.time_ns)
        use = "timers" if isinstance(effect, Timer | Repeat) else "queueing"
        own = isinstance(effect, Timer | Repeat | Send)
        yield Wait(use if own else "other", effect.node or cause.node, None, start, end)
