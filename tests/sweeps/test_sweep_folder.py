"""Failures, the folder's format, and the command."""

import json
import re
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import emulator
import scenarios
from emulator.cli import app
from emulator.logs import warnings_to
from emulator.sweeps import read_sweep, rerun, sweep
from emulator.sweeps.folder import SweepFolder
from scenarios import InputError
from tests.sweeps.samples import QUICK, rows

FORMAT_1 = Path(__file__).parent / "format-1"
FAULTY = """
import os
from protocols.catalogue import find_protocol

class Faulty(find_protocol("tuned")):
    def __init__(self, setup):
        super().__init__(setup)
        print("noise on standard output")
        if setup.settings.options["fault"] == "raise":
            raise ValueError("no good")
        if setup.settings.options["fault"] == "die":
            os._exit(7)
"""


def command(*words):
    return CliRunner().invoke(app, ["sweep", *map(str, words)], catch_exceptions=False)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_runs_that_raise_or_kill_their_worker_are_listed_and_the_others_finish(desk):
    (desk / "faulty.py").write_text(FAULTY)
    words = ["--vary", "protocol.options.fault=raise,die,no", "--protocol", "faulty:Faulty", "--set", *QUICK]
    done = command("toy", *words, "--seeds", 1, "--workers", 1, "--out", "out", "--json", "--no-plots")
    assert done.exit_code == 1
    assert [failure["reason"] for failure in json.loads(done.stdout)["failures"]] == [
        "ValueError: no good (faulty.py, line 10)",
        "the run ended its worker process twice (exit status 7)",
    ]
    assert [(row["status"], row["settled"]) for row in rows("out")] == [
        ("failed", ""),
        ("failed", ""),
        ("finished", "true"),
    ]


def test_an_invalid_combination_is_listed_and_text_stays_text(desk):
    """The error rises for seven rounds, and the table gives a bound only for a run that is converging."""
    scenarios.save(scenarios.load("ring", ['name="=1+1\\u001b[2J"', *QUICK, "run.max_rounds=30"]), "odd.toml")
    words = ["--protocol", "paper", "--vary", "protocol.model=lemma1,cliques", "--seeds", 1]
    done = command("odd.toml", *words, "--out", "out")
    assert done.exit_code == 1
    assert re.search("protocol.model=cliques, seed 1: .*Lemma 1", done.stdout)
    assert "≥ 30.0" in done.stdout
    assert "\x1b" not in done.output
    for name in ("results.csv", "summary.csv"):
        assert [row["scenario"][:5] for row in rows("out", name)] == ["'=1+1"] * 2
    first = rows("out", "summary.csv")[0]
    assert (first["unsettled"], first["censored"], first["settled_round.mean"]) == ("1", "true", "30.0")
    assert (desk / "out/plots/by-protocol.model.png").read_bytes().startswith(b"\x89PNG")


def test_a_row_runs_again_from_a_moved_folder_with_a_trace(reference, desk):
    shutil.copytree(reference, "moved")
    row = rows("moved")[3]
    with pytest.raises(InputError, match="name it yourself with --protocol probe:Probe"):
        rerun("moved", row["run"], "trace")
    assert not (desk / "started").exists()
    done = command("moved", "--again", row["run"][:9], "--protocol", "probe:Probe", "--out", "trace")
    assert (done.exit_code, f"{row['fingerprint']}, as in the sweep" in done.stdout) == (0, True)
    assert emulator.replay("trace", protocol="probe:Probe").identical

    record = desk / "moved" / "runs" / f"{row['run']}.json"
    record.write_text(record.read_text().replace(row["fingerprint"], "0" * 32))
    assert command("moved", "--again", row["run"], "--protocol", "probe:Probe").exit_code == 1
    with pytest.raises(InputError, match="6 runs start with 'r'"):
        rerun("moved", "r")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("results.csv", "mine", "not a sweep folder, and is not empty"),
        ("sweep.json", '{"mine": 1}', "not written by fairmesh sweep"),
        ("sweep.json", "{", "is damaged"),
        ("sweep.json", '{"format": "fairmesh-sweep", "version": 2}', "format 2 is newer.*upgrade fairmesh"),
    ],
)
def test_a_folder_that_is_not_ours_is_left_alone(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        sweep("toy", tmp_path)
    assert contents(tmp_path) == {tmp_path / name: text.encode()}


def test_a_kill_during_the_first_write_leaves_a_usable_folder(desk):
    folder = SweepFolder(desk / "out")
    with folder.claimed():
        (folder.path / ".sweep.json.7.partial").write_text('{"format": "fair')
    assert folder.earlier() is None
    with folder.claimed():
        assert not (folder.path / ".sweep.json.7.partial").exists()


def test_a_lock_that_is_a_link_empties_no_file(desk):
    (desk / "out").mkdir()
    (desk / "out" / ".sweep-lock").symlink_to(desk / "probe.py")
    with SweepFolder("out").claimed():
        assert "class Probe" in (desk / "probe.py").read_text()


def test_a_format_1_folder_still_opens():
    before, old = contents(FORMAT_1), read_sweep(FORMAT_1)
    assert (old.runs, old.reused, old.pending) == (2, 2, 0)
    for row, written in zip(old.rows, rows(FORMAT_1), strict=True):
        spelt = {"None": "", "True": "true"}
        assert {name: spelt.get(str(row[name]), str(row[name])) for name in written} == written
    assert "2 runs: 2 found finished" in command(FORMAT_1).stdout
    assert rerun(FORMAT_1, old.rows[1]["run"]).result.rates_mbps["s1"] == pytest.approx(0.5, rel=0.01)
    assert contents(FORMAT_1) == before


def test_resuming_a_released_folder_runs_it_anew_says_why_and_loses_nothing(desk):
    out, said = shutil.copytree(FORMAT_1, desk / "out"), []
    stored = contents(out / "runs") | contents(out / "points")
    with warnings_to(said.append):
        done = sweep("toy", out, vary=["medium.loss=0,0.1"], seeds=1, workers=1, plots=False)
    assert (done.ran, done.reused) == (2, 0)
    assert re.search(r"2 earlier runs, made with other software \(fairmesh source a9d41b14", said[0])
    assert stored.items() <= contents(out).items()
    for kept, written in zip(rows(out, "earlier/results-1.csv"), rows(FORMAT_1), strict=True):
        assert written.items() <= kept.items()


def test_a_key_covers_a_link_traces_content_and_the_folder_needs_no_other_copy(desk):
    (desk / "mesh").mkdir()
    scenarios.save(scenarios.load("toy", ["run.duration_ms=60"]), desk / "mesh" / "toy.toml")

    def swept(mbps):
        for name in ("a.csv", "copy.csv"):
            (desk / "mesh" / name).write_text(f"time_ms,from,to,mbps\n20,A,C,{mbps}\n")
        vary = "dynamics.link_trace=a.csv,copy.csv"
        return sweep("mesh/toy.toml", "out", vary=vary, seeds=1, workers=1, plots=False)

    first, same, changed = swept(1), swept(1), swept(4)
    assert [(done.ran, done.reused) for done in (first, same, changed)] == [(2, 0), (0, 2), (2, 0)]
    assert [done.rows[1]["optimum_mbps.s2"] for done in (first, changed)] == pytest.approx([0.5, 2], rel=1e-3)
    assert 0 <= changed.rows[0]["tracking.share"] <= 1
    assert changed.rows[0]["at_least.settled_ms"] is None
    shutil.rmtree(desk / "mesh")
    assert rerun("out", changed.rows[0]["run"]).identical
