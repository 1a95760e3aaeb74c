"""Chrome trace JSON, for Perfetto: a track a radio, a slice a transmission, an arrow a delivery."""

from collections import OrderedDict
from collections.abc import Iterable, Iterator
from math import isfinite
from typing import Any, BinaryIO

import msgspec

from traces.events import AnyEvent, Loss, Receive, Round, Send, State
from traces.filters import kind_of
from traces.storage.layout import NetworkMap

Entry = dict[str, Any]

#: Arrows start at one of the latest so many sends, which bounds the memory.
SENDS_HELD = 500_000
_OBSERVER = 1
#: Each node's tracks beside those of its radios, which count from 1.
_CABLES, _ARRIVALS, _EVENTS = 0, 98, 99


def write_perfetto(file: BinaryIO, network: NetworkMap, events: Iterable[AnyEvent]) -> None:
    encode = msgspec.json.Encoder().encode
    file.write(b'{"displayTimeUnit":"ns","traceEvents":[\n')
    for index, entry in enumerate(_Timeline(network).entries(events)):
        file.write(b",\n" + encode(entry) if index else encode(entry))
    file.write(b"\n]}\n")


class _Timeline:
    def __init__(self, network: NetworkMap) -> None:
        self._network = network
        self._process: dict[str | None, int] = {n.id: i for i, n in enumerate(network.nodes, _OBSERVER + 1)}
        self._sends: OrderedDict[int, tuple[int, int, float]] = OrderedDict()
        #: By thread: the first nanosecond after its latest event.
        self._free_ns: dict[int, int] = {}

    def entries(self, events: Iterable[AnyEvent]) -> Iterator[Entry]:
        yield from self._names()
        for event in events:
            if isinstance(event, Send):
                yield self._transmission(event)
            elif isinstance(event, Receive):
                yield from self._delivery(event)
            elif isinstance(event, Round):
                yield from _counters(event)
            elif isinstance(event, Loss):
                yield self._entry(event, f"lost: {event.reason}", _ARRIVALS, ph="i", s="t")
            elif not isinstance(event, State):
                yield self._entry(event, kind_of(event), _EVENTS, ph="i", s="t")

    def _names(self) -> Iterator[Entry]:
        yield from _process_names(_OBSERVER, "observer", {_EVENTS: "events"})
        wired = {link.sender for link in self._network.links if link.wired}
        for node in self._network.nodes:
            radios = {radio + 1: f"radio {radio}" for radio in range(node.radios)}
            cables = {_CABLES: "cables"} if node.id in wired else {}
            tracks = {**cables, **radios, _ARRIVALS: "arrivals", _EVENTS: "events"}
            yield from _process_names(self._process[node.id], node.id, tracks)

    def _transmission(self, send: Send) -> Entry:
        entry = self._entry(send, send.message, send.radio + 1, ph="X", dur=send.airtime_ns / 1e3)
        self._sends[send.id] = entry["pid"], entry["tid"], entry["ts"]
        if len(self._sends) > SENDS_HELD:
            self._sends.popitem(last=False)
        return entry

    def _delivery(self, receive: Receive) -> Iterator[Entry]:
        # An arrow must end in a slice, so an arrival is one with no length.
        arrival = self._entry(receive, f"{receive.message} from {receive.sender}", _ARRIVALS, ph="X", dur=0)
        yield arrival
        if receive.causes and (start := self._sends.get(receive.causes[0])):
            arrow = {"name": "delivery", "cat": "delivery", "id": receive.id}
            yield {**arrow, "ph": "s", "pid": start[0], "tid": start[1], "ts": start[2]}
            yield {**arrow, "ph": "f", "bp": "e", **{key: arrival[key] for key in ("pid", "tid", "ts")}}

    def _entry(self, event: AnyEvent, name: str, track: int, **shape: object) -> Entry:
        process = self._process.get(event.node, _OBSERVER)
        thread = _thread(process, track)
        # Perfetto nests the events that a track has at one instant, so each is drawn 1 ns after the last.
        at_ns = max(event.time_ns, self._free_ns.get(thread, 0))
        self._free_ns[thread] = at_ns + 1
        return {
            "name": name,
            "cat": kind_of(event),
            "ts": at_ns / 1e3,
            "pid": process,
            "tid": thread,
            **shape,
            "args": event,
        }


def _process_names(process: int, name: str, tracks: dict[int, str]) -> Iterator[Entry]:
    yield {"ph": "M", "name": "process_name", "pid": process, "args": {"name": name}}
    for track, title in tracks.items():
        thread = _thread(process, track)
        yield {"ph": "M", "name": "thread_name", "pid": process, "tid": thread, "args": {"name": title}}


def _thread(process: int, track: int) -> int:
    """Viewers expect no two processes to share a thread id."""
    return process * 100 + track


def _counters(event: Round) -> Iterator[Entry]:
    distance = {"error": event.error, "overload": event.overload, "imbalance": event.imbalance}
    for name, values in (("rate (Mb/s)", event.rates_mbps), ("convergence", distance)):
        numbers = {key: value for key, value in values.items() if value is not None and isfinite(value)}
        yield {"ph": "C", "name": name, "pid": _OBSERVER, "ts": event.time_ns / 1e3, "args": numbers}
