"""Run folders for the page: one written out by hand, and small emulated ones."""

import base64
import gzip
import json
import re

import scenarios
from emulator.recording import record
from traces import Filter
from traces import events as e
from traces.storage.draft import Draft
from traces.storage.layout import Manifest, MapLink, MapNode, MapService, NetworkMap

MS = 1_000_000
MARKUP = '</script><b>"=1+1'


def chain(positions=None):
    """a → b → c → d → e, where a sender disturbs its neighbours. Only d → e cannot use channel 0."""
    ids = "abcde"
    positions = positions or [(100 * i, 40 * (i % 2)) for i in range(5)]
    rates = [(6.0, 0.0), (6.0, 6.0), (6.0, 0.0), (0.0, 6.0)]
    return NetworkMap(
        name="chain",
        nodes=tuple(MapNode(name, x, y, 2) for name, (x, y) in zip(ids, positions, strict=True)),
        links=tuple(MapLink(ids[i], ids[i + 1], mbps) for i, mbps in enumerate(rates)),
        services=(MapService("s", "a", "c", 4, 0.25, 1), MapService("t", "c", "d", 4, 0.5, 1)),
        reach=((0, 1), (0, 1, 2), (1, 2, 3), (2, 3, 4), (3, 4)),
        settings={"run": {"tolerance": 0.01}},
        events=(
            {"at_ms": 30.0, "kind": "crash", "node": "d"},
            {"at_ms": 99.0, "kind": "recover", "node": "d"},
        ),
    )


def story():
    """b's frame reaches a and is lost at c; a answers; a schedule comes; d crashes; the trace breaks off."""
    flows = (("a", "b", 0, "s", 3.0), ("b", "c", 1, "s", 3.0), ("c", "d", 0, "t", 1.5))
    return [
        e.Optimum(0, 0, None, (), {"s": 3.0, "t": 2.5}, {"s": 1.0, "t": 2.0}, 1.0),
        e.Send(1, 1 * MS, "b", (), 0, "prices", 100, 2 * MS, 0, 0, 1),
        e.Receive(2, 4 * MS, "a", (1,), 0, "prices", "b", 1),
        e.Loss(3, 4 * MS, "c", (1,), 0, "prices", "b", "collision", 1),
        e.Round(4, 10 * MS, None, (2,), 1, {"s": 1.5, "t": 2.0}, 0.5, 0.125, 0.25),
        e.State(5, 10 * MS, None, (), 1, flows[:1], ()),
        e.Send(6, 12 * MS, "a", (2,), 1, "flows", 60, 1 * MS, 0, 0, 2, True),
        e.Receive(7, 14 * MS, "b", (6,), 1, "flows", "a", 2),
        e.Round(8, 20 * MS, None, (7,), 2, {"s": 3.0, "t": 2.25}, 0.1, 0.0, 0.01),
        e.State(9, 20 * MS, None, (), 2, flows, (("a", "b", 0, 0.5),)),
        e.Slot(10, 25 * MS, "a", (), 0, 0, "b", 0, 1, 0, "s"),
        e.Slot(11, 25 * MS, "b", (), 0, 1, "c", 1, 1, 0, "s"),
        e.Fault(12, 30 * MS, "d", (), "crash"),
        e.Slot(13, 35 * MS, "a", (), 1, 3, "b", 0, 0, 0, "s"),
        e.Timer(14, 40 * MS, "a", (), "hello"),
    ]


def by_hand(path, events=None, network=None):
    """An incomplete run, which needs no result."""
    draft = Draft(path, Manifest(seed=2**63 - 1, filter=Filter()))
    sink = draft.begin("version = 1\n", network or chain())
    for event in story() if events is None else events:
        sink.write(event)
    draft.leave_incomplete()
    return path


def chatter(count, crash_at=None):
    """Event `n` is a frame of 50 bytes from a at `n` ms."""
    return [
        e.Fault(n, n * MS, "d", (), "crash")
        if n == crash_at
        else e.Send(n, n * MS, "a", (), n, "flows", 50, 1000, 0, 0)
        for n in range(count)
    ]


def emulated(path, source="toy", *settings, **options):
    """Returns the result."""
    return record(scenarios.load(source, ["tdma.frames=2", *settings]), path, **options)


def data_in(page):
    packed = re.search(r'<script id="data"[^>]*>([^<]*)<', page.read_text(encoding="utf-8"))[1]
    return json.loads(gzip.decompress(base64.b64decode(packed)))
