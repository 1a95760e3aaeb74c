"""Captures, as tshark reads them. It knows nothing of our code, so it is an independent count."""

import io
import json
import shutil
import subprocess
from collections import Counter

import pytest

from emulator import run
from emulator.capture import pcapng
from emulator.emulation import Emulation
from protocols import MS
from tests.emulation.tools import Events
from tests.support import fairmesh
from tests.wire import packet_table
from tests.wire.tools import LOSSY, Chatter, mesh

needs_tshark = pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
FIELDS = """frame.len frame.time_epoch frame.comment frame.interface_name radiotap.length radiotap.datarate
    radiotap.channel.freq wlan.fc.retry wlan.seq wlan.ta wlan.ra wlan.fcs.status eth.fcs.status _ws.malformed
    _ws.lua.error fairmesh.malformed fairmesh.kind fairmesh.packet fairmesh.round fairmesh.origin
    fairmesh.field fairmesh.fragment fairmesh.segment""".split()  # noqa: SIM905
REALISTIC = "run.profile=realistic"
RUNS = {
    "tuned": ("tuned", [REALISTIC, "medium.delay_ms=4"], {}),
    "free": (
        "tuned",
        [REALISTIC, "protocol.mode=free", "medium.control_mbps=24", "medium.serialise=true"],
        {},
    ),
    "long": ("link-state", [], {"long_names": True}),
    "own": (Chatter, [REALISTIC], {}),
}


def tshark(path, *options):
    checks = ["-o", "wlan.check_checksum:TRUE", "-o", "eth.check_fcs:TRUE"]
    command = ["tshark", "-n", "-r", path, "-X", f"lua_script:{packet_table.DISSECTOR}", *checks, *options]
    lines = subprocess.run(
        [*command, "-T", "fields", "-E", "aggregator=|", *(f"-e{field}" for field in FIELDS)],
        capture_output=True, encoding="utf-8", check=True,
    ).stdout.splitlines()  # fmt: skip
    return [dict(zip(FIELDS, line.split("\t"), strict=True)) for line in lines]


@pytest.fixture(scope="module")
def captures(tmp_path_factory):
    """For each run: its result, its trace, and its frames as tshark lists them."""
    found, path = {}, tmp_path_factory.mktemp("capture") / "air.pcapng"
    with path.open("wb") as file:  # One after another, as sections of one file.
        for name, (protocol, settings, options) in RUNS.items():
            events = Events()
            found[name] = (
                run(mesh(*LOSSY, *settings, **options), protocol=protocol, sink=events, pcap=file),
                events,
            )
    rows = tshark(path)
    starts = [n for n, row in enumerate(rows) if row["frame.comment"].startswith("frame 0;")]
    spans = zip(found.items(), starts, [*starts[1:], None], strict=True)
    return {name: (*both, rows[start:end]) for (name, both), start, end in spans}


@needs_tshark
@pytest.mark.parametrize("name", RUNS)
def test_tshark_counts_what_the_overhead_says_and_finds_nothing_wrong(captures, name):
    result, _, rows = captures[name]
    frames, sizes = Counter(), Counter()
    for row in rows:
        frames[row["fairmesh.kind"]] += 1
        sizes[row["fairmesh.kind"]] += int(row["frame.len"]) - int(row["radiotap.length"] or 0)
        assert row["wlan.fcs.status"] + row["eth.fcs.status"] == "1"
        assert row["_ws.malformed"] + row["_ws.lua.error"] + row["fairmesh.malformed"] == ""
    assert (len(rows), sizes.total()) == (result.overhead.frames, result.overhead.bytes)
    assert {k: (frames[k], sizes[k]) for k in frames} == {
        kind: (counts.frames, counts.bytes) for kind, counts in result.overhead.by_kind.items()
    }


@needs_tshark
@pytest.mark.parametrize("name", RUNS)
def test_each_frame_is_the_one_of_the_trace(captures, name):
    _, events, rows = captures[name]
    losers = {}
    for loss in events.of("Loss"):
        losers.setdefault(loss.frame, []).append(f"{loss.node} ({loss.reason})")
    for send, row in zip(events.of("Send"), rows, strict=True):
        assert int(row["frame.time_epoch"].replace(".", "")) == send.time_ns
        assert row["frame.comment"].startswith(f"frame {send.frame}; event {send.id}; ")
        assert row["frame.comment"].partition("; lost by ")[2] == ", ".join(losers.get(send.frame, ()))
        if send.channel >= 0:
            assert row["radiotap.channel.freq"] == ("2412", "2437")[send.channel]
            assert row["radiotap.datarate"] == ("24" if name == "free" else "6")
            assert (row["wlan.fc.retry"] in ("1", "True")) == send.repeat
        else:
            assert row["frame.interface_name"] == "cables"


@needs_tshark
def test_the_runs_have_every_sort_of_frame(captures):
    rows = [row for *_, rows in captures.values() for row in rows]
    kinds = {kind for row in rows for kind in (row["fairmesh.kind"], *row["fairmesh.packet"].split("|"))}
    assert kinds >= {
        "prices",
        "flows",
        "values",
        "ack",
        "mac-ack",
        "hello",
        "records",
        "slot-plan",
        "slot-claims",
        "calm",
        "whisper",
    }
    assert {row["fairmesh.kind"] for row in rows if row["fairmesh.fragment"]} >= {"records", "gossip"}
    assert any(row["fairmesh.segment"] for row in rows)


@needs_tshark
def test_the_dissector_shows_rounds_origins_and_the_fields_of_records(captures):
    _, events, rows = captures["free"]
    for send, row in zip(
        events.of("Send", message="values"), (r for r in rows if r["fairmesh.kind"] == "values"), strict=True
    ):
        assert row["fairmesh.round"].split("|")[0] == str(send.round)
    rows = captures["tuned"][2]
    assert next(row for row in rows if row["fairmesh.kind"] == "prices")["fairmesh.round"].startswith("1")
    record = next(r for r in rows if r["fairmesh.packet"] == "records" and r["fairmesh.origin"] == "2")
    assert {"id: c", "position: [200, -140]", "id: short"} <= set(record["fairmesh.field"].split("|"))


@needs_tshark
def test_a_unicast_that_the_mac_sends_again_keeps_its_sequence_number(captures):
    last, retries = {}, 0
    for row in captures["own"][2]:
        if sender := row["wlan.ta"]:
            again = row["fairmesh.kind"] == "whisper" and row["wlan.fc.retry"] in ("1", "True")
            assert int(row["wlan.seq"]) == last.get(sender, -1) + (not again)
            last[sender], retries = int(row["wlan.seq"]), retries + again
    assert retries


@needs_tshark
def test_the_dissector_marks_bytes_that_it_cannot_read(tmp_path):
    head = b"\xff" * 6 + b"\x02\0\xff\0\0\1\x88\xb5"
    bodies = [b"\x40\x00", b"\x00\x80", b"\x00\x00\x7e\x91", b"\x00\x00\x06\xc1", b"\x80\x00"]
    packets = [pcapng.packet(0, 0, head + body + bytes(4), "bad") for body in bodies]
    (path := tmp_path / "bad.pcapng").write_bytes(
        b"".join([pcapng.section(""), pcapng.interface(1, "c"), *packets])
    )
    assert [(bool(r["fairmesh.malformed"]), r["_ws.lua.error"]) for r in tshark(path)] == [(True, "")] * 5


def test_the_dissector_and_the_manual_list_every_packet():
    for path, text in packet_table.rewritten().items():
        assert path.read_text("utf-8") == text, "run: python -m tests.wire.packet_table"


def test_a_capture_is_written_as_the_run_goes_and_does_not_change_it():
    scenario, file = mesh(*LOSSY, "medium.delay_ms=4"), io.BytesIO()
    emulation = Emulation(scenario, pcap=file)
    emulation.clock.run(140 * MS)
    assert file.getvalue().count(b"; kind ") > emulation.medium.frames_sent - 15 > 50
    assert emulation.run().fingerprint == run(scenario).fingerprint


def test_run_and_replay_write_the_same_capture_and_overwrite_nothing(tmp_path):
    folder, second = tmp_path / "run", tmp_path / "again.pcapng"
    first = folder / "air.pcapng"
    done = fairmesh("run", "toy", "--set", "run.max_rounds=5", "--out", folder, "--pcap", first, "--json")
    assert fairmesh("replay", folder, "--pcap", second).returncode == 0
    assert (data := first.read_bytes()) == second.read_bytes()
    assert data.count(b"; kind ") == json.loads(done.stdout)["overhead"]["frames"]
    refused = fairmesh("run", "toy", "--pcap", second)
    failed = fairmesh("run", "toy", "--pcap", second, "--force", "--protocol", "nowhere:Own")
    assert (refused.returncode, failed.returncode, second.read_bytes()) == (2, 2, data)
    assert "--force" in refused.stderr
    assert sorted(tmp_path.iterdir()) == [second, folder]


def test_a_command_prints_where_the_dissector_is():
    assert fairmesh("dissector").stdout == f"{packet_table.DISSECTOR}\n"
