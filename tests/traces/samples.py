"""A small trace written out by hand, and ways to put it in a folder, alter it and ask about it."""

import json
from typing import NamedTuple

import zstandard

from tests.support import fairmesh
from traces import Filter
from traces import events as e
from traces.storage.draft import Draft
from traces.storage.layout import Manifest, MapLink, MapNode, MapService, NetworkMap

MS = 1_000_000
MARKUP = '</script><b>"=1+1'


def network(a="a", b="b"):
    return NetworkMap(
        name="pair",
        nodes=(MapNode(a, 0, 0, 2), MapNode(b, 100, 0, 1)),
        links=(MapLink(a, b, (6.0,)), MapLink(b, a, (6.0,))),
        services=(MapService("s", a, b, 4, 0.25, 1),),
        reach=((0, 1), (0, 1)),
        settings={"medium": {"loss": 0.5}},
    )


def story(a="a", b="b"):
    """Round 1 is quick. In round 2, a's frame is lost and sent again after a 10 ms timer."""
    return [
        e.Optimum(0, 0, None, (), {"s": 3.0}, {"s": 1.0}, 1.0),
        e.Send(1, 0, b, (), 0, "prices", 100, 1 * MS, 0, 0, 1),
        e.Receive(2, 2 * MS, a, (1,), 0, "prices", b, 1),
        e.Rate(3, 2 * MS, a, (2,), 1, "s", 1.5, ((b, 2 * MS),)),
        e.Round(4, 2 * MS, None, (2,), 1, {"s": 1.5}, 0.5, 0.0, 0.25),
        e.Send(5, 3 * MS, a, (2,), 1, "flows", 60, 1 * MS, 0, 1, 2),
        e.Loss(6, 4 * MS, b, (5,), 1, "flows", a, "random", 2),
        e.Timer(7, 12 * MS, a, (2,), "repair"),
        e.Repeat(8, 12 * MS, a, (7,), "flows", 2),
        e.Send(9, 13 * MS, a, (8,), 2, "flows", 60, 1 * MS, 0, 1, 2, True),
        e.Receive(10, 17 * MS, b, (9,), 2, "flows", a, 2),
        e.Round(11, 17 * MS, None, (10, 3), 2, {"s": 3.0}, None, 0.125, 0.0),
        e.Flow(12, 17 * MS, a, (10,), 2, b, 0, "s", 3.0),
        e.Price(13, 17 * MS, a, (10,), 2, "row", -0.5, None, b, 0),
        e.State(14, 17 * MS, None, (), 2, ((a, b, 0, "s", 3.0),), ((a, b, 0, 0.5),)),
        e.Slot(15, 18 * MS, a, (), 0, 7, b, 0, 1, 0, "s"),
        e.Packet(16, 19 * MS, a, (15,), 0, "s", "drop", b, 0, "queue"),
        e.Fault(17, 20 * MS, b, (), "crash"),
    ]


def ticks(count):
    """A long chain: each event is a millisecond after the one that caused it."""
    return [e.Timer(n, n * MS, "a", (n - 1,) if n else (), "tick") for n in range(count)]


def folder_of(path, events=None, *, level="full", keep=None, result=None, names=("a", "b"), force=False):
    draft = Draft(path, Manifest(seed=1, level=level, filter=keep or Filter()), force=force)
    sink = draft.begin("version = 1\n", network(*names))
    for event in story(*names) if events is None else events:
        sink.write(event)
    draft.finish(result or {"rounds": 2, "overhead": {"bytes": 220}, "fingerprint": "f"}, "slot\n")
    return path


def raw_events(folder):
    """The trace, read with none of our code."""
    with zstandard.open(folder / "trace.jsonl.zst", "rt", encoding="utf-8") as file:
        return [json.loads(line) for line in file]


def rewrite_trace(folder, events):
    """As a user's script would: one frame, and other spacing than ours."""
    text = "".join(json.dumps(event) + "\n" for event in events)
    (folder / "trace.jsonl.zst").write_bytes(zstandard.compress(text.encode()))


def edit_json(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def cli(*arguments):
    """The command line, in this process."""
    done = fairmesh(*arguments)
    return Outcome(done.returncode, done.stdout, done.stderr)
