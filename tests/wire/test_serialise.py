"""`medium.serialise` runs every control frame through its bytes, and the run stays the same."""

from random import Random

import pytest

from emulator import run
from emulator.emulation import Emulation
from emulator.mac import serialising
from protocols import MS, Agent, Send
from protocols.exchange.base import FLOWS
from protocols.exchange.floats import Floats
from protocols.prices.plan import NEAR
from protocols.slots.local.claims import Announcement, Lane, read_announcement
from protocols.transport.messages import Datagram
from scenarios import InputError
from tests.air.tools import BODY, Play
from tests.air.tools import mesh as line
from tests.emulation.tools import Events
from tests.protocols.test_toolkit import Gradient, Node
from tests.wire.tools import LOSSY, Chatter, Reading, mesh

ON, REALISTIC, FREE = "medium.serialise=true", "run.profile=realistic", "protocol.mode=free"
SLOW = "medium.delay_ms=4"


class Sparing(Node):
    compact = {(FLOWS, NEAR): Floats(13)}  # noqa: RUF012

    def is_news(self, phase, topic, values, sent):
        return max(abs(new - old) for new, old in zip(values, sent, strict=True)) > 0.02


class Triggered(Gradient):
    rule_class = Sparing


RUNS = {
    "tuned": ("tuned", [SLOW], {}),
    "tuned-free-tdma": ("tuned", [FREE, "medium.access=tdma"], {}),
    "tuned-realistic": ("tuned", [REALISTIC, SLOW], {}),
    "tuned-realistic-free": ("tuned", [REALISTIC, FREE], {}),
    "tuned-coordinator": ("tuned", [REALISTIC, SLOW, "tdma.scheduler=coordinator"], {}),
    "paper-plain": ("paper", [SLOW, "protocol.encoding=plain"], {"cable": False}),
    "paper-realistic-free": ("paper", [REALISTIC, FREE], {"cable": False}),
    "link-state-long-records": ("link-state", [], {"long_names": True}),
    "link-state-local": ("link-state", [REALISTIC, "protocol.name=link-state", "tdma.scheduler=local"], {}),
    "segmented-values": (
        "tuned",
        ["medium.access=tdma", "tdma.slot_ms=0.4", "run.max_ms=200"],
        {"long_names": True},
    ),
    "wifi": ("wifi", [REALISTIC], {}),
    "held-back": (Triggered, [SLOW], {}),
    "held-back-free": (Triggered, [FREE], {}),
    "own-messages": (Chatter, [REALISTIC], {}),
}


@pytest.mark.parametrize(("protocol", "settings", "options"), RUNS.values(), ids=RUNS)
def test_the_result_and_the_trace_are_the_same_with_loss_a_crash_and_a_cable(protocol, settings, options):
    traces = Events(), Events()
    shared, copied = (
        run(mesh(*LOSSY, *settings, *more, **options), protocol=protocol, sink=trace)
        for more, trace in zip(([], [ON]), traces, strict=True)
    )
    assert shared.overhead.lost > 0
    assert copied.fingerprint == shared.fingerprint
    assert copied.as_dict() == shared.as_dict()
    assert traces[0] == traces[1]


@pytest.mark.parametrize("serialise", [False, True])
def test_only_then_do_nodes_share_no_record_and_no_memo(serialise):
    emulation = Emulation(mesh(REALISTIC, *[ON] * serialise, events=""))
    emulation.clock.run(120 * MS)
    agents = [station.agent for station in emulation.stations.values()]
    records = [agent.database.records[0] for agent in agents]
    assert len(set(records)) == 1
    assert (
        len(set(map(id, records)))
        == len({id(agent.setup.memo) for agent in agents})
        == (5 if serialise else 1)
    )


@pytest.mark.parametrize("mode", ["lockstep", "free"])
@pytest.mark.parametrize("checksum", ["wrong", "right"])
def test_damaged_frames_are_dropped_and_counted_and_the_nodes_go_on(monkeypatch, mode, checksum):
    """On the air a bit is flipped. Behind a good checksum, a frame's last packet is cut short."""
    random, damaged, decode_frame, decode = Random(1), [], serialising.decode_frame, Datagram.decode

    def flipped(data, on_cable):
        if random.random() < 0.05:
            damaged.append(data := bytearray(data))
            data[random.randrange(len(data))] ^= 1 << random.randrange(8)
        return decode_frame(bytes(data), on_cable)

    def cut_short(data):
        if random.random() < 0.05:
            damaged.append(data := data[:-1])
        return decode(data)

    if checksum == "wrong":
        monkeypatch.setattr(serialising, "decode_frame", flipped)
    else:
        monkeypatch.setattr(Datagram, "decode", cut_short)
    result = run(mesh(ON, f"protocol.mode={mode}", "run.max_ms=30000", "run.max_rounds=40", events=""))
    assert (result.rounds, len(damaged) > 5) == (40, True)
    assert f"{len(damaged)} frames or packets could not be decoded, and were dropped" in result.warnings


SENSELESS = {
    "node": {Lane(0, 99, 0, 0, 0): 2},
    "channel": {Lane(0, 1, 9, 0, 0): 2},
    "radio": {Lane(0, 1, 0, 0, 9): 2},
    "slot": {Lane(0, 1, 0, 0, 0): 1 << 5000},
}


@pytest.mark.parametrize("toggles", SENSELESS.values(), ids=SENSELESS)
def test_a_claim_of_what_does_not_exist_is_dropped_and_counted(monkeypatch, toggles):
    def read(origin, data):
        return Announcement(toggles) if origin == 0 else read_announcement(origin, data)

    monkeypatch.setattr("protocols.slots.local.scheduler.read_announcement", read)
    result = run(mesh(ON, REALISTIC, "run.max_ms=150", events=""))
    assert any("could not be decoded" in warning for warning in result.warnings)


def test_bytes_need_no_decoder_and_fragments_of_a_repeat_fill_the_gaps():
    long = Random(1).randbytes(5000)
    script = {0: [(0, Send(b"")), (1, Send(b"\xff" + BODY))]}
    script[0] += [(n * 20 * MS, Send(long, key="k", repeat=n > 1)) for n in range(1, 9)]
    plays = [Play(line([0, 200], "medium.loss=0.4", *more), script, seed=2).until(200) for more in ([], [ON])]
    assert plays[0].heard == plays[1].heard
    assert long in [message for *_, message in plays[1].heard]


class Unencodable:
    def __len__(self):
        return 4


class Understated(Reading):
    def __len__(self):
        return 2


@pytest.mark.parametrize(
    ("message", "advice"),
    [
        (Unencodable(), r"sent a Unencodable \(kind 'data'\).*encode\(self\) -> bytes"),
        (Understated(1), r"Understated.encode\(\) returned 4 bytes, but .* 2 bytes"),
        (Reading(1), r"give Once a method decode\(self, data\) that returns the Reading"),
        ("text", r"give Once a method decode"),
        (bytes(2**20 + 1), "fragments can carry at most 1,048,576"),
    ],
    ids=["no-encode", "wrong-len", "no-decode", "str", "too-long"],
)
def test_a_message_that_cannot_go_through_its_bytes_gets_advice(message, advice):
    class Once(Agent):
        def start(self, now):
            yield Send(message)

    with pytest.raises(InputError, match=advice):
        run(line([0, 200], ON, "run.max_rounds=1"), protocol=Once)
