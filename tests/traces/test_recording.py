"""Real runs, recorded and replayed."""

import json
import os
import shutil
import subprocess
import sys
import time
from collections import Counter

import msgspec
import pytest

import emulator
import scenarios
from emulator.recording import record, replay
from protocols.agent import Agent, Send
from protocols.slots import read_schedule
from scenarios import InputError
from scenarios.graph.conflicts import channel_conflicts
from tests.support import case, fairmesh
from tests.traces.samples import MARKUP, cli, contents, edit_json, raw_events, rewrite_trace
from traces import Filter, RunFolder, TraceError

ROUGH = ["medium.loss=0.2", "medium.jitter_ms=2", "medium.duplicate=0.05", "run.max_rounds=25"]
ENDLESS = ["--set=run.stop_when_settled=false", "--set=run.max_rounds=1000000000", "--set=run.max_ms=1e12"]


def toy(*overrides):
    return scenarios.load(case("toy"), [*ROUGH, "tdma.frames=2", *overrides])


@pytest.fixture(scope="module")
def mesh(tmp_path_factory):
    """Twenty nodes with loss, jitter and TDMA. Tests leave it as it is."""
    folder = tmp_path_factory.mktemp("mesh")
    overrides = [*ROUGH, "medium.access=tdma", "run.max_rounds=6", "tdma.frames=2"]
    record(scenarios.load(case("mesh20-1"), overrides), folder, seed=7, level="full")
    return folder


@pytest.fixture
def run(tmp_path):
    record(toy(), tmp_path / "run")
    return tmp_path / "run"


def test_a_moved_folder_replays_identically_in_a_fresh_process(mesh, tmp_path):
    shutil.copytree(mesh, tmp_path / "moved [1]")
    environment = os.environ | {"PYTHONHASHSEED": "4242"}
    done = fairmesh("replay", "moved [1]", "--json", cwd=tmp_path, env=environment)
    verdict = json.loads(done.stdout)
    assert (done.returncode, verdict["identical"]) == (0, True)
    assert verdict["matching_events"] == len(raw_events(mesh)) > 1000
    assert contents(tmp_path / "moved [1]") == contents(mesh)


def test_counts_from_the_trace_equal_the_summary(mesh):
    events, overhead = raw_events(mesh), RunFolder(mesh).result["overhead"]
    kinds, sends = Counter(e["kind"] for e in events), [e for e in events if e["kind"] == "send"]
    assert overhead["frames"] == kinds["send"] > 0
    assert overhead["bytes"] == sum(send["bytes"] for send in sends)
    assert overhead["airtime_ms"] == pytest.approx(sum(send["airtime_ns"] for send in sends) / 1e6)
    assert overhead["retransmissions"] == sum(send.get("repeat", False) for send in sends) > 0
    assert overhead["lost"] == kinds["loss"] > 0
    assert overhead["deliveries"] == kinds["receive"]


def test_every_receive_has_its_send_and_no_cause_is_later_than_its_effect(mesh):
    events = raw_events(mesh)
    assert [event["id"] for event in events] == list(range(len(events)))
    assert [event["time_ns"] for event in events] == sorted(event["time_ns"] for event in events)
    for event in events:
        assert all(cause < event["id"] for cause in event["causes"])
        if event["kind"] in ("receive", "loss"):
            send = events[event["causes"][0]]
            assert (send["kind"], send["frame"], send["node"]) == ("send", event["frame"], event["sender"])
        if event["kind"] == "receive":
            assert event["time_ns"] >= send["time_ns"] + send["airtime_ns"]


def test_a_rounds_critical_path_is_unbroken_back_to_the_start(mesh):
    why = cli("trace", mesh, "why", "--round", 6, "--all", "--json").json
    events = [step["event"] for step in why["chain"]]
    assert (why["end"], events[-1]["time_ns"] < events[0]["time_ns"]) == ("origin", True)
    assert Counter(event["kind"] for event in events)["receive"] >= 6


def test_the_folder_holds_the_scenario_the_schedule_and_the_conflicts(mesh):
    run, scenario = RunFolder(mesh), scenarios.load(mesh / "scenario.toml")
    assert (run.manifest.seed, scenario.medium.access) == (7, "tdma")
    assert "tolerance" in (mesh / "scenario.toml").read_text()
    assert json.loads(msgspec.json.encode(read_schedule(mesh / "schedule.csv"))) == run.result["schedule"]

    topology, number = (
        scenarios.Network.of(scenario).topology,
        {n.id: i for i, n in enumerate(run.network.nodes)},
    )
    ends = [(number[link.sender], number[link.receiver]) for link in run.network.links]
    arcs, reach = [(*ends[link], channel) for link, channel in topology.arcs], run.network.reach
    rule = [[k == m and (d in reach[a] or b in reach[c]) for c, d, m in arcs] for a, b, k in arcs]
    assert rule == channel_conflicts(topology).toarray().tolist()


@pytest.mark.parametrize(
    "options", [{"level": "rounds"}, {}, {"level": "full"}, {"keep": Filter(nodes=("B",), to_ms=9)}]
)
def test_recording_changes_nothing_and_replays_at_every_level(run, tmp_path, options):
    assert record(toy(), tmp_path / "other", **options) == emulator.run(toy())
    assert replay(tmp_path / "other").identical
    assert cli("trace", "diff", run, tmp_path / "other").status == 0


def test_replay_finds_an_altered_event(run):
    events = raw_events(run)
    altered = [event for event in events if event["kind"] == "send"][20]
    altered["bytes"] += 1
    rewrite_trace(run, events)
    status, out, _ = cli("replay", run)
    assert status == 1
    assert f"after {altered['id']} matching events" in out
    assert out.count(f"#{altered['id']} ") == 2
    assert f"bytes: {altered['bytes']} -> {altered['bytes'] - 1}" in out


def test_replay_finds_a_missing_or_added_event(run):
    events = raw_events(run)
    rewrite_trace(run, events[:30] + events[31:])
    assert replay(run).divergence.b.id == 30
    rewrite_trace(run, [*events, events[-1]])
    verdict = replay(run)
    assert (verdict.matching_events, verdict.divergence.b) == (len(events), None)


def test_replay_finds_where_another_seed_parts(run, tmp_path):
    record(toy(), tmp_path / "second", seed=2)
    place = next(
        a["id"] for a, b in zip(raw_events(run), raw_events(tmp_path / "second"), strict=False) if a != b
    )
    given = cli("replay", run, "--seed", 2, "--json")
    edit_json(run / "manifest.json", seed=2)
    for outcome in (given, cli("replay", run, "--json")):
        assert (outcome.status, outcome.json["divergence"]["a"]["id"]) == (1, place)


def test_a_changed_seed_is_a_difference_even_where_nothing_is_drawn(tmp_path):
    record(scenarios.load(case("toy"), ["run.max_rounds=5"]), tmp_path)
    assert cli("replay", tmp_path, "--seed", 2).status == 1
    edit_json(tmp_path / "manifest.json", seed=2)
    assert cli("replay", tmp_path).status == 1


def test_replay_finds_an_altered_result(run):
    edit_json(run / "result.json", rounds=26)
    status, out, _ = cli("replay", run)
    assert status == 1
    assert "The results differ in: rounds" in out


def test_a_what_if_stands_beside_the_original_and_is_no_failure(run, tmp_path):
    before, lost = contents(run), RunFolder(run).result["overhead"]["lost"]
    status, out, _ = cli("replay", run, "--set", "medium.loss=0", "--out", tmp_path / "what-if")
    rows = [line.split() for line in out.splitlines()]
    assert status == 0
    assert ["medium.loss", "0.2", "0"] in rows
    assert ["overhead.lost", str(lost), "0", "-100%"] in rows
    assert cli("replay", run, "--set", "medium.loss=0").out == out
    assert replay(tmp_path / "what-if").identical
    assert "being replayed" in cli("replay", run, "--set", "medium.loss=0", "--out", run, "--force").err
    assert contents(run) == before


class Greeter(Agent):
    def start(self, now):
        yield Send(b"hello")


def test_a_folder_imports_no_code_unless_it_is_named(tmp_path, monkeypatch):
    record(toy(), tmp_path / "run", protocol=Greeter)
    assert replay(tmp_path / "run", protocol=Greeter).identical

    (tmp_path / "their_protocol.py").write_text(f"from {__name__} import Greeter")
    monkeypatch.syspath_prepend(tmp_path)
    scenario = tmp_path / "run" / "scenario.toml"
    scenario.write_text(scenario.read_text().replace(__name__, "their_protocol"))
    for extra in ([], ["--set", "medium.loss=0"]):
        status, _, err = cli("replay", tmp_path / "run", *extra)
        assert (status, "--protocol" in err, "their_protocol" in sys.modules) == (2, True, False)
    verdict = cli("replay", tmp_path / "run", "--protocol", "their_protocol:Greeter", "--json").json
    assert (verdict["divergence"], verdict["what_if"]) == (None, False)


@pytest.mark.parametrize(
    ("overrides", "options"),
    [
        (["protocol.floors=error", "services.s2.qos=1"], {}),
        ([], {"protocol": "no_such_module:Protocol"}),
        ([], {"keep": Filter(nodes=("Z",))}),
        ([], {"keep": Filter(kinds=("price",))}),
        ([], {"level": "everything"}),
        ([], {"seed": -1}),
    ],
)
def test_bad_input_destroys_no_run_and_leaves_no_folder(run, tmp_path, overrides, options):
    before = contents(tmp_path)
    for folder in (run, tmp_path / "new" / "run"):
        with pytest.raises((InputError, TraceError)):
            record(toy(*overrides), folder, force=True, **options)
    assert contents(tmp_path) == before
    assert list(tmp_path.iterdir()) == [run]


class Broken(Agent):
    def start(self, now):
        raise ZeroDivisionError


def test_a_protocol_that_fails_to_start_destroys_no_run(run):
    before = contents(run)
    with pytest.raises((ZeroDivisionError, InputError)):
        record(toy(), run, force=True, protocol=Broken)
    assert contents(run) == before


def test_a_name_full_of_markup_survives_the_folder(tmp_path):
    record(scenarios.loads(case("toy").read_text().replace('"B"', f"'{MARKUP}'"), ROUGH), tmp_path)
    assert replay(tmp_path).identical
    assert {"node": MARKUP} in cli(
        "trace", tmp_path, "sql", "SELECT DISTINCT node FROM events", "--json"
    ).json


def assert_readable_and_incomplete(folder):
    status, out, err = cli("trace", folder, "--kind", "round", "--json")
    assert (status, "is incomplete" in err) == (0, True)
    assert json.loads(out)[0]["kind"] == "round"
    verdict = replay(folder)
    assert (verdict.identical, verdict.complete) == (True, False)
    counted = cli("trace", folder, "sql", "SELECT count(*) AS n FROM events", "--json").json
    assert counted == [{"n": verdict.matching_events}]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_stopped_run_is_readable_and_marked_incomplete(tmp_path, name):
    import signal

    trace = tmp_path / "trace.jsonl.zst"
    command = [sys.executable, "-m", "emulator", "run", case("toy"), "--out", tmp_path, *ENDLESS]
    with subprocess.Popen(
        command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        while process.poll() is None and not (trace.exists() and trace.stat().st_size > 20_000):
            time.sleep(0.02)
        process.send_signal(getattr(signal, name))
    assert_readable_and_incomplete(tmp_path)


def test_a_full_disk_is_a_clear_error_and_leaves_what_was_written(tmp_path):
    resource = pytest.importorskip("resource", reason="needs a limit on file size")

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    done = fairmesh("run", case("toy"), "--out", tmp_path, *ENDLESS, preexec_fn=small_disk, env=environment)
    assert done.returncode == 2
    assert "events can be read" in done.stderr
    assert_readable_and_incomplete(tmp_path)
