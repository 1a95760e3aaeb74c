"""Which packet of a frame its receiver was waiting for, and the frames that failed to bring it sooner.

A frame holds several packets, and a packet is repeated until every neighbour that needs it has acknowledged
it. So a repeat says nothing by itself: this receiver may have had the packet all along.
"""

from typing import NamedTuple

from msgspec.structs import replace

from traces.analysis.lookback import Lookback
from traces.events import AnyEvent, Content, Fault, Loss, Rate, Receive, Round, Send, Timer

#: No frame is on the air for longer, and the search for a frame without `contents` goes no further back.
LONGEST_FRAME_NS, LONGEST_REPAIR_NS = 10**8, 10**9


class Journey(NamedTuple):
    packet: Content
    #: Latest first: each loss at this receiver and its send, then the event at which the packet was made.
    earlier: list[AnyEvent]


def journey(lookback: Lookback, arrival: Receive, send: Send, purpose: AnyEvent | Content) -> Journey | None:
    """That of the last-made packet which `purpose` needed from this frame; None if it brought no news."""
    offered = [p for p in send.contents if p.number is not None and arrival.node in p.to]
    if not offered:
        return None
    past = list(lookback.before(arrival, min(packet.made_ns for packet in offered)))
    sends = {event.id: event for event in past if type(event) is Send and event.node == send.node}
    fates = [
        (event, sends[event.causes[0]])
        for event in past
        if isinstance(event, Receive | Loss) and event.node == arrival.node and event.causes[0] in sends
    ]
    had = {packet.number for fate, frame in fates if type(fate) is Receive for packet in frame.contents}
    first = {packet.number: packet for frame in sends.values() for packet in frame.contents}
    news = [first[packet.number] for packet in offered if packet.number not in had]
    if not news:
        return None
    packet = max(_needed(news, purpose) or news, key=lambda packet: packet.number or 0)
    earlier: list[AnyEvent] = [send]
    for fate, frame in fates:
        # A frame on another channel may still have been on the air when the next try began.
        if fate.id < earlier[-1].id and any(each.number == packet.number for each in frame.contents):
            earlier += (fate, frame)
    handled = [e for e in past if e.node == send.node and isinstance(e, Receive | Timer | Fault)]
    origin = [e for e in handled if e.time_ns == packet.made_ns and e.id < earlier[-1].id][:1]
    return Journey(packet, earlier[1:] + origin)


def _needed(news: list[Content], purpose: AnyEvent | Content) -> list[Content]:
    if isinstance(purpose, Content) and purpose.step is not None:
        # Of its own step, a packet needs only those whose values it relays.
        return [
            packet
            for packet in news
            if packet.step is not None
            and (packet.step < purpose.step or (packet.step == purpose.step and _relays(purpose, packet)))
        ]
    if isinstance(purpose, Round | Rate):
        rounds = [packet.round for packet in news if packet.round is not None]
        return [packet for packet in news if packet.round == min(rounds, default=None)]
    return [packet for packet in news if packet.step is None]


def _relays(later: Content, earlier: Content) -> bool:
    return not later.values.keys().isdisjoint(earlier.values)


def with_values(lookback: Lookback, send: Send) -> Send:
    """The send, with the values of its repeated packets taken from their first frames."""
    repeated = [packet for packet in send.contents if packet.repeat]
    past = lookback.before(send, min(packet.made_ns for packet in repeated)) if repeated else ()
    own = (event for event in past if type(event) is Send and event.node == send.node)
    values = {packet.number: packet.values for frame in own for packet in frame.contents}
    contents = (replace(p, values=values.get(p.number, {})) if p.repeat else p for p in send.contents)
    return replace(send, contents=tuple(contents))


def loss_repaired(lookback: Lookback, arrival: Receive, send: Send) -> Loss | None:
    """For a repeat whose packets are not recorded: the last loss on its link of a frame like it."""
    for event in lookback.before(send, send.time_ns - LONGEST_REPAIR_NS):
        if isinstance(event, Receive | Loss) and (event.sender, event.node) == (send.node, arrival.node):
            if type(event) is Loss and (event.message, event.round) == (send.message, send.round):
                return event
            if send.round is None or (event.round or send.round) < send.round - 1:
                break
    return None


def rivals(lookback: Lookback, loss: Loss, send: AnyEvent) -> list[Send]:
    """The control frames that were in a lost frame's way, as far as they were recorded."""
    found: list[Send] = []
    for event in lookback.before(loss, send.time_ns - LONGEST_FRAME_NS):
        if len(found) == len(loss.with_frames):
            break
        if type(event) is Send and event.frame in loss.with_frames:
            found.insert(0, event)
    return found
