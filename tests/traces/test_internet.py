"""Gateways, cables and the internet in a run folder."""

import json

import pytest

import scenarios
from emulator.recording import record, replay
from tests.support import ROOT
from tests.traces.samples import cli
from traces import RunFolder

VILLAGE = ROOT / "tests" / "cases" / "internet" / "village.toml"


@pytest.fixture(scope="module")
def village(tmp_path_factory):
    folder = tmp_path_factory.mktemp("village")
    record(scenarios.load(VILLAGE, ["tdma.frames=2"]), folder, level="full")
    return folder


def test_the_map_has_the_uplinks_and_the_cable(village):
    network = RunFolder(village).network
    assert {node.id: node.uplink_mbps for node in network.nodes if node.uplink_mbps} == {"hall": 20, "inn": 1}
    assert {link.sender for link in network.links if link.wired} == {"barn", "loft"}


def test_flows_on_uplinks_are_queried_and_filtered(village):
    last = "SELECT unnest(uplinks, recursive := true) FROM events WHERE id = (SELECT max(id) FROM events"
    rows = cli("trace", village, "sql", f"{last} WHERE kind = 'state')", "--json").json
    assert {row["node"]: row["mbps"] for row in rows} == pytest.approx({"hall": 23 / 3, "inn": 1}, rel=0.02)
    shown = cli("trace", village, "--service", "(downloads)", "--link", "inn:internet", "--json").json
    assert [event for event in shown if event["kind"] == "flow"][-1]["mbps"] == pytest.approx(1, rel=0.02)


def test_frames_on_a_cable_have_a_track_of_their_own(village, tmp_path):
    cli("trace", village, "export", "--to-ms", 5, "--out", tmp_path / "e.json")
    entries = json.loads((tmp_path / "e.json").read_text())["traceEvents"]
    names = {e["tid"]: e["args"]["name"] for e in entries if e["name"] == "thread_name"}
    tracks = {(e["args"]["node"], names[e["tid"]]) for e in entries if e.get("cat") == "send"}
    assert {node for node, track in tracks if track == "cables"} == {"barn", "loft"}


@pytest.mark.parametrize("setting", ["protocol.name=wifi", "run.profile=realistic"])
def test_it_replays(tmp_path, setting):
    record(scenarios.load(VILLAGE, [setting, "run.max_ms=400", "tdma.frames=2"]), tmp_path, level="full")
    assert replay(tmp_path).identical
    assert cli("view", tmp_path).status == 0
