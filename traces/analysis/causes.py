"""Why an event happened when it did: the chain of first causes, which is its critical path."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Literal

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
    chain: list[AnyEvent] = []
    holdups: list[Holdup] = []
    end: End | None = None
    for cause, holdup in _path(lookback, event):
        if len(chain) > 1 and chain[-1].time_ns <= since_ns:
            end = "round"
        elif limit is not None and len(chain) > limit:
            end = "limit"
        if end:
            break
        chain.append(cause)
        holdups += [holdup] if holdup else []
    if end is None:
        end = "gap" if chain[-1].causes else "level" if lookback.run.manifest.level == "rounds" else "origin"
    return Explanation(
        chain=[Step(cause, event.time_ns - cause.time_ns) for cause in chain],
        other_causes=[Step(cause, event.time_ns - cause.time_ns) for cause in others],
        spent_ns=_spent(chain),
        end=end,
        lost_frames=holdups,
    )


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


def _spent(chain: list[AnyEvent]) -> dict[str, int]:
    spent = dict.fromkeys(("airtime", "delay", "queueing", "timers", "repair", "other"), 0)
    for effect, cause in pairwise(chain):
        ns = effect.time_ns - cause.time_ns
        if isinstance(cause, Send) and isinstance(effect, Receive | Loss):
            spent["airtime"] += min(ns, cause.airtime_ns)
            spent["delay"] += max(0, ns - cause.airtime_ns)
        elif isinstance(cause, Loss):
            spent["repair"] += ns
        elif isinstance(effect, Timer | Repeat):
            spent["timers"] += ns
        else:
            spent["queueing" if isinstance(effect, Send) else "other"] += ns
    return spent
