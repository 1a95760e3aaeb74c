import math

import numpy as np
import pandas as pd
import pytest

from tests.traces.samples import (
    MS,
    cli,
    contents,
    edit_json,
    folder_of,
    raw_events,
    rewrite_trace,
    story,
    ticks,
)
from traces import Filter, RunFolder, TraceError
from traces import events as e
from traces.filters import KINDS
from traces.storage.writer import FRAME_EVENTS


def ids(folder, keep=None):
    return [event.id for event in RunFolder(folder).events(keep)]


def test_every_kind_of_event_is_read_back_as_it_was_written(tmp_path):
    events = [
        *story(),
        e.Move(18, 21 * MS, "a", (), 0, 0, 30, 40, 1.5),
        e.Link(19, 22 * MS, "a", (18,), "b", ()),
        e.Cells(20, 23 * MS, "a", (), 100, ((7, "b", 0, 1, None),), ()),
    ]
    assert {type(event) for event in events} == set(KINDS.values())
    assert list(RunFolder(folder_of(tmp_path, events)).events()) == events


def test_events_go_into_a_data_frame_with_a_column_for_each_field(tmp_path):
    table = pd.DataFrame(RunFolder(folder_of(tmp_path)).events())
    sends = table[table.kind == "send"]
    assert sends[["time_ms", "node", "bytes"]].to_numpy().tolist() == [
        [0, "b", 100],
        [3, "a", 60],
        [13, "a", 60],
    ]
    assert table.reason.dropna().tolist() == ["random", "queue"]


def test_the_trace_is_plain_json_lines_to_any_zstandard_reader(tmp_path):
    loss = {"kind": "loss", "id": 6, "time_ns": 4_000_000, "node": "b", "causes": [5], "frame": 1}
    loss |= {"message": "flows", "sender": "a", "reason": "random", "round": 2}
    assert raw_events(folder_of(tmp_path))[6] == loss


@pytest.mark.parametrize(
    ("level", "kept"), [("rounds", [0, 4, 11, 14, 15, 17]), ("frames", [*range(12), 14, 15, 17])]
)
def test_a_level_keeps_its_kinds(tmp_path, level, kept):
    assert ids(folder_of(tmp_path, level=level)) == kept


def test_recording_one_node_keeps_the_observer_and_says_that_there_are_gaps(tmp_path):
    folder_of(tmp_path, keep=Filter(nodes=("b",), to_ms=17))
    assert ids(tmp_path) == [0, 1, 4, 6, 10, 11, 14]
    assert "has gaps" in cli("trace", tmp_path).err


def test_a_time_filter_finds_its_events_in_a_trace_of_many_blocks(tmp_path):
    folder_of(tmp_path, ticks(30_000))
    assert len(list(RunFolder(tmp_path).blocks())) > 3
    assert ids(tmp_path, Filter(from_ms=5_000, to_ms=21_000)) == list(range(5_000, 21_001))


def test_a_diverging_protocol_can_still_be_read(tmp_path):
    events = [
        e.Rate(0, 0, "a", (), 1, "s", math.inf),
        e.Round(1, 0, None, (), 1, {"s": math.nan}, None, math.nan, np.float64(0.5)),
    ]
    rate, observed = RunFolder(folder_of(tmp_path, events)).events()
    assert all(map(math.isnan, (rate.mbps, observed.rates_mbps["s"], observed.overload)))
    assert (observed.node, observed.error, observed.imbalance) == (None, None, 0.5)


@pytest.mark.parametrize("share", [0, 0.01, 0.4, 0.75, 0.999])
def test_any_prefix_of_an_incomplete_trace_is_read_up_to_its_last_whole_frame(tmp_path, share):
    trace = folder_of(tmp_path, ticks(5 * FRAME_EVENTS)) / "trace.jsonl.zst"
    trace.write_bytes(trace.read_bytes()[: int(share * trace.stat().st_size)])
    edit_json(tmp_path / "manifest.json", complete=False)
    found = ids(tmp_path)
    assert found == list(range(len(found)))
    assert len(found) >= (int(share * 5) - 1) * FRAME_EVENTS
    assert RunFolder(tmp_path).result is None


@pytest.mark.parametrize("command", [["show"], ["sql", "FROM events LIMIT 1"], ["why", "9999"]])
def test_a_complete_trace_that_is_cut_off_is_an_error(tmp_path, command):
    trace = folder_of(tmp_path, ticks(10_000)) / "trace.jsonl.zst"
    trace.write_bytes(trace.read_bytes()[: trace.stat().st_size // 2])
    status, _, err = cli("trace", tmp_path, *command)
    assert status == 2
    assert "is cut off" in err
    assert "of 10,000 events" in err


def test_a_flipped_byte_is_noticed(tmp_path):
    trace = folder_of(tmp_path) / "trace.jsonl.zst"
    damaged = bytearray(trace.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    trace.write_bytes(damaged)
    with pytest.raises(TraceError, match="is damaged"):
        ids(tmp_path)


def test_a_line_that_is_no_event_is_named(tmp_path):
    events = raw_events(folder_of(tmp_path))
    events[5]["bytes"] = "many"
    rewrite_trace(tmp_path, events)
    with pytest.raises(TraceError, match=r"line 6: not an event .*bytes"):
        ids(tmp_path)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 2, "seed": "of another shape"}, "format version 2, newer"),
        ({"version": "1"}, "not a format version"),
        ({"format": "other"}, "not a run folder"),
        ({"level": "all"}, "is damaged"),
    ],
)
def test_a_newer_or_foreign_manifest_is_refused(tmp_path, changes, message):
    edit_json(folder_of(tmp_path) / "manifest.json", **changes)
    for command in ("replay", "trace"):
        status, out, err = cli(command, tmp_path)
        assert (status, out) == (2, "")
        assert message in err


def test_what_is_not_a_run_folder_is_called_by_its_name(tmp_path):
    (tmp_path / "file").touch()
    assert "does not exist" in cli("trace", tmp_path / "none").err
    assert "is a file" in cli("trace", tmp_path / "file").err
    assert "has no manifest.json" in cli("trace", tmp_path).err


def test_another_run_is_replaced_only_by_force_and_only_in_its_own_files(tmp_path):
    folder_of(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "report.html").write_text("of the earlier run")
    before = contents(tmp_path)
    with pytest.raises(TraceError, match="--force"):
        folder_of(tmp_path, ticks(3))
    assert contents(tmp_path) == before
    folder_of(tmp_path, ticks(3), force=True)
    assert ids(tmp_path) == [0, 1, 2]
    assert {path.name for path in tmp_path.iterdir()} == before.keys() - {"report.html"}
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["scenario.toml", "manifest.json", "result.json"])
def test_force_never_overwrites_a_file_that_is_not_a_runs(tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(TraceError, match=f"its own {name}"):
        folder_of(tmp_path, force=True)
    assert contents(tmp_path) == {name: b"{}"}
