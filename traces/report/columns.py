"""Single events by column, which compresses well. `page/core/log.js` reads them."""

from collections import defaultdict
from itertools import count
from typing import Any

from msgspec.json import decode
from msgspec.structs import replace

from traces import events as e
from traces.analysis.describe import detail_of, shown
from traces.filters import KINDS
from traces.report.names import Names, ValueNames
from traces.report.values import Index
from traces.storage.layout import INTERNET
from traces.storage.lines import encode
from traces.wording.outcome import LOSS_CAUSES

LONGEST_TEXT = 240
_NAMES = ("id", "ns", "kind", "node", "peer", "cause", "round", "message", "airtimeNs", "channel", "text")
_KIND_NUMBERS = {kind: number for number, kind in enumerate(KINDS.values())}


class Columns:
    """Ids, times and causes are differences, and -1 is none. What few events have goes by row instead."""

    def __init__(self, index: Index, names: ValueNames) -> None:
        self._node, self._names = index.node, names
        self._messages: defaultdict[str, int] = defaultdict(count().__next__)
        self._rows: list[tuple[object, ...]] = []
        self._id = self._time_ns = 0
        #: The id of each frame's send.
        self._sends: dict[int, int] = {}
        self._contents: dict[int, list[object]] = {}
        self._rivals: dict[int, list[int]] = {}
        #: Texts and values recur, so each is listed once. A value goes by its title, JSON and names.
        self._texts: defaultdict[str, int] = defaultdict(count().__next__)
        self._values: defaultdict[tuple[str, bytes, int], int] = defaultdict(count().__next__)
        self._name_lists: defaultdict[Names, int] = defaultdict(count().__next__)
        #: The values of each packet, by sender and number.
        self._first: dict[tuple[str | None, int | None], list[int]] = {}

    def add(self, event: e.AnyEvent) -> None:
        if type(event) is e.Send:
            self._sends[event.frame] = event.id
            if event.contents:
                self._contents[len(self._rows)] = [self._packet(event, each) for each in event.contents]
        elif type(event) is e.Loss and event.with_frames:
            held = [self._sends[frame] for frame in event.with_frames if frame in self._sends]
            self._rivals[len(self._rows)] = [event.id - send for send in held]
        peer = getattr(event, "sender", getattr(event, "to", None))
        message, number = getattr(event, "message", None), getattr(event, "round", None)
        text = detail_of(replace(event, reason=LOSS_CAUSES[event.reason]) if type(event) is e.Loss else event)
        self._rows.append(
            (
                event.id - self._id,
                event.time_ns - self._time_ns,
                _KIND_NUMBERS[type(event)],
                -1 if event.node is None else self._node[event.node],
                -1 if peer is None else self._node.get(peer, -1) if peer == INTERNET else self._node[peer],
                event.id - event.causes[0] if event.causes else -1,
                -1 if number is None else number,
                -1 if message is None else self._messages[message],
                getattr(event, "airtime_ns", 0),
                event.channel if type(event) is e.Send else None,
                self._texts[text if len(text) <= LONGEST_TEXT else text[:LONGEST_TEXT] + "…"],
            )
        )
        self._id, self._time_ns = event.id, event.time_ns

    def data(self) -> dict[str, Any]:
        columns = {name: [row[place] for row in self._rows] for place, name in enumerate(_NAMES)}
        return {
            "columns": {**columns, "contents": self._contents, "rivals": self._rivals},
            "kinds": list(KINDS),
            "messages": list(self._messages),
            "texts": list(self._texts),
            "values": [(title, shown(decode(value)), names) for title, value, names in self._values],
            "nameLists": list(self._name_lists),
        }

    def _packet(self, send: e.Send, packet: e.Content) -> object:
        if packet.repeat:
            places = self._first.get((send.node, packet.number), [])
        else:
            places = [
                self._values[title, encode(value), self._name_lists[self._names.of(send, title, value)]]
                for title, value in packet.values.items()
            ]
            self._first[send.node, packet.number] = places
        return packet.kind, packet.repeat, packet.round, [self._node[node] for node in packet.to], places
