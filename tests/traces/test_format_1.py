"""A run folder of format 1, which every release must open. Its replay need not match.

Leave `format-1/` as it is once released; a new format gets a folder of its own.
"""

import csv
import json
from pathlib import Path

import duckdb
import pytest

import scenarios
from tests.traces.samples import cli, raw_events
from traces import RunFolder

FOLDER = Path(__file__).with_name("format-1")
OVERHEAD = json.loads((FOLDER / "result.json").read_text())["overhead"]


def test_it_opens():
    run = RunFolder(FOLDER)
    assert (run.manifest.version, run.warnings()) == (1, [])
    assert [node.id for node in run.network.nodes] == ["A", "B", "C"]
    assert [node.id for node in scenarios.load(FOLDER / "scenario.toml").nodes] == ["A", "B", "C"]
    assert [event.id for event in run.events()] == [event["id"] for event in raw_events(FOLDER)]


def test_it_is_shown_and_explained():
    assert len(cli("trace", FOLDER, "--kind", "loss").out.splitlines()) == OVERHEAD["lost"] > 0
    assert "Critical path" in cli("trace", FOLDER, "why", "--round", 2).out


def test_it_is_queried():
    sql = "SELECT count(*) AS frames, sum(bytes) AS bytes FROM events WHERE kind = 'send'"
    assert cli("trace", FOLDER, "sql", sql, "--json").json == [{k: OVERHEAD[k] for k in ("frames", "bytes")}]


@pytest.mark.parametrize(
    ("name", "count_sends"),
    [
        (
            "e.csv",
            lambda path: sum(row["kind"] == "send" for row in csv.DictReader(path.read_text().splitlines())),
        ),
        ("e.parquet", lambda path: len(duckdb.read_parquet(str(path)).filter("kind = 'send'"))),
        (
            "e.json",
            lambda path: sum(e.get("cat") == "send" for e in json.loads(path.read_text())["traceEvents"]),
        ),
    ],
)
def test_it_is_exported(tmp_path, name, count_sends):
    assert cli("trace", FOLDER, "export", "--out", tmp_path / name).status == 0
    assert count_sends(tmp_path / name) == OVERHEAD["frames"]


def test_its_replay_comes_to_a_verdict():
    outcome = cli("replay", FOLDER, "--json")
    assert outcome.status == (0 if outcome.json["identical"] else 1)
