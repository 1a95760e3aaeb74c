"""Run folders of format 1, which every release must open. Their replays need not match.

Releases 0.1 and 0.2 wrote them, so they are left as they are.
"""

import csv
import json

import duckdb
import pytest

import scenarios
from tests.compatibility.test_folders import RUNS
from tests.traces.samples import cli, raw_events
from traces import RunFolder

pytestmark = pytest.mark.parametrize("folder", RUNS.values(), ids=RUNS)


def overhead(folder):
    return json.loads((folder / "result.json").read_text())["overhead"]


def test_it_opens(folder):
    run = RunFolder(folder)
    assert (run.manifest.version, run.warnings()) == (1, [])
    assert [node.id for node in run.network.nodes] == ["A", "B", "C"]
    assert [node.id for node in scenarios.load(folder / "scenario.toml").nodes] == ["A", "B", "C"]
    assert [event.id for event in run.events()] == [event["id"] for event in raw_events(folder)]


def test_it_is_shown_and_explained(folder):
    assert len(cli("trace", folder, "--kind", "loss").out.splitlines()) == overhead(folder)["lost"] > 0
    assert "Critical path" in cli("trace", folder, "why", "--round", 2).out


def test_it_is_queried(folder):
    sql = "SELECT count(*) AS frames, sum(bytes) AS bytes FROM events WHERE kind = 'send'"
    assert cli("trace", folder, "sql", sql, "--json").json == [
        {k: overhead(folder)[k] for k in ("frames", "bytes")}
    ]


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
def test_it_is_exported(folder, tmp_path, name, count_sends):
    assert cli("trace", folder, "export", "--out", tmp_path / name).status == 0
    assert count_sends(tmp_path / name) == overhead(folder)["frames"]


def test_its_replay_comes_to_a_verdict(folder):
    outcome = cli("replay", folder, "--json")
    assert outcome.status == (0 if outcome.json["identical"] else 1)
