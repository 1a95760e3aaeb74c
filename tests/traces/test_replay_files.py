"""Replay vouches for every file of a run folder, and says when another release made it."""

import json
import shutil
from pathlib import Path

import pytest

import scenarios
from emulator.recording import record, replay
from tests.traces.samples import cli, edit_json


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    record(scenarios.load("toy", ["run.max_rounds=20", "tdma.frames=2"]), folder)
    return folder


@pytest.fixture
def run(original, tmp_path):
    return shutil.copytree(original, tmp_path / "run")


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("schedule.csv", lambda path: path.write_text(path.read_text().replace(",B,", ",C,", 1))),
        ("schedule.csv", lambda path: path.write_text("".join(path.read_text().splitlines(True)[:-1]))),
        ("schedule.csv", Path.unlink),
        ("network.json", lambda path: edit_json(path, reach=[[0], [1], [2]])),
        ("network.json", lambda path: edit_json(path, name="another")),
        ("manifest.json", lambda path: edit_json(path, events=3)),
    ],
)
def test_a_changed_file_is_named(run, tmp_path, name, change):
    change(run / name)
    status, out, _ = cli("replay", run)
    assert (status, name in out) == (1, True)
    kept = replay(run, out=tmp_path / "again")
    assert (kept.identical, kept.changed_files) == (False, [name])


def test_a_scenario_changed_to_no_effect_is_still_a_difference(run):
    path = run / "scenario.toml"
    path.write_text(path.read_text().replace("max_ms = 3600000.0", "max_ms = 3600001.0"))
    assert [change.key for change in replay(run).inputs] == ["run.max_ms"]


def test_other_line_ends_are_no_change(run):
    path = run / "schedule.csv"
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    assert replay(run).identical


def test_keys_that_an_earlier_release_lacked_are_no_difference(run):
    result, network = (json.loads((run / name).read_text()) for name in ("result.json", "network.json"))
    del result["overload"], result["phases"][0]["good_rounds"], network["settings"]["run"]["profile"]
    (run / "result.json").write_text(json.dumps(result))
    (run / "network.json").write_text(json.dumps(network))
    assert not replay(run).identical
    edit_json(run / "manifest.json", versions={"fairmesh": "0.0.9"})
    assert replay(run).identical


def test_a_released_folder_that_differs_is_told_why_and_still_has_its_page(tmp_path):
    old = shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "old")
    assert cli("view", old).status == 0
    assert (old / "report.html").stat().st_size > 10_000
    edit_json(old / "result.json", rounds=-1)
    status, out, err = cli("replay", old)
    assert (status, "recorded by fairmesh 0.1.0" in out, "with fairmesh 0.1.0" in err) == (1, True, True)
