"""A run folder keeps what its run was made from: a link trace, and the source of a user's protocol."""

import hashlib
import linecache
import shutil
import sys

import pytest

import emulator
from scenarios import InputError
from tests.traces.samples import cli, contents, edit_json
from traces import RunFolder, TraceError

MINE = "from helper import FACTOR\nfrom protocols import Paper\n\n\nclass Mine(Paper):\n    pass\n"
SHORT = ["run.max_rounds=3", "tdma.frames=1"]


@pytest.fixture
def desk(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "helper.py").write_text("FACTOR = 1\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    for name in ("mine", "helper"):
        sys.modules.pop(name, None)
    return tmp_path


def record(*settings, **options):
    return emulator.record(emulator.load("toy", [*SHORT, *settings]), "run", **options)


def test_the_source_is_kept_with_its_hash_and_a_change_is_named(desk):
    record(protocol="mine:Mine")
    assert (desk / "run/source/mine.py").read_text() == MINE
    assert RunFolder("run").manifest.inputs["source/helper.py"] == hashlib.sha256(b"FACTOR = 1\n").hexdigest()
    assert emulator.replay("run", protocol="mine:Mine").changed_code == []
    (desk / "helper.py").write_text("FACTOR = 2\n")
    outcome = cli("replay", "run", "--protocol", "mine:Mine", "--json")
    assert outcome.json["changed_code"] == ["source/helper.py"]
    assert emulator.replay("run", protocol="paper").changed_code == []


def test_opening_a_folder_imports_nothing(desk):
    record(protocol="mine:Mine")
    del sys.modules["mine"]
    assert [cli(*words).status for words in (("trace", "run"), ("view", "run"), ("replay", "run"))] == [
        0,
        0,
        2,
    ]
    assert "mine" not in sys.modules


def test_a_class_from_a_notebook_is_kept_as_its_cell(desk, monkeypatch):
    cell = "from protocols import Paper\nclass Mine(Paper):\n    def ages(self):\n        return ()\n"
    monkeypatch.setitem(linecache.cache, "<cell>", (len(cell), None, cell.splitlines(True), "<cell>"))
    exec(compile(cell, "<cell>", "exec"), scope := {"__name__": "notebook"})
    record(protocol=scope["Mine"])
    assert (desk / "run/source/notebook.py").read_text() == cell


def test_force_replaces_the_stored_source_and_bad_input_puts_it_back(desk):
    record(protocol="mine:Mine")
    before = contents(desk / "run")
    with pytest.raises(InputError, match="needs slots"):
        record("medium.access=tdma", protocol="wifi", force=True)
    assert contents(desk / "run") == before
    record(force=True)
    assert [path.name for path in (desk / "run").iterdir() if path.is_dir()] == []


def test_a_file_that_the_user_edited_or_put_there_is_never_lost(desk):
    record(protocol="mine:Mine")
    (edited := desk / "run/source/mine.py").write_text("# My notes.")
    assert "source/mine.py is missing, or was edited" in cli("trace", "run").err
    with pytest.raises(TraceError, match="would overwrite"):
        record(protocol="mine:Mine", force=True)
    record(force=True)
    assert edited.read_text() == "# My notes."


def test_a_manifest_cannot_name_a_file_outside_its_folder(desk):
    record()
    edit_json(desk / "run/manifest.json", inputs={"../mine.py": hashlib.sha256(MINE.encode()).hexdigest()})
    assert cli("trace", "run").status == 2
    record(force=True)
    assert (desk / "mine.py").read_text() == MINE


def test_a_folder_with_a_link_trace_replays_anywhere(desk):
    (desk / "fade.csv").write_text("time_ms,from,to,mbps\n20,A,C,1\n")
    emulator.record(emulator.load("toy", ["dynamics.link_trace=fade.csv", "run.duration_ms=60"]), "run")
    (desk / "fade.csv").unlink()
    moved = shutil.move("run", "elsewhere")
    assert emulator.replay(moved).identical
    emulator.replay(moved, protocol="link-state", out="other")
    # The floor of s1 takes half of the time, and the other half now carries 1 Mb/s.
    assert RunFolder("other").result["optimum_mbps"] == pytest.approx({"s1": 0.5, "s2": 0.5}, rel=1e-3)


def test_recording_another_protocol_gives_it_the_scheduler_that_running_it_does(tmp_path):
    scenario = emulator.load("toy", ["run.profile=realistic", "run.max_ms=200", "tdma.frames=1"])
    recorded = emulator.record(scenario, tmp_path, protocol="link-state", level="rounds")
    assert "slot-plan" in recorded.overhead.by_kind
    assert recorded.fingerprint == emulator.run(scenario, protocol="link-state").fingerprint
