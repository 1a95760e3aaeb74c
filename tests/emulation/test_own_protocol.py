"""The page on protocols of your own, run as it is written."""

import csv
import json
import re
import shlex

import pytest

from tests.support import ROOT, fairmesh

PAGE = (ROOT / "docs" / "own-protocol.md").read_text(encoding="utf-8")
HEAVY_BALL, PRIMAL_DUAL, TRIGGERED, EQUAL_TIME = re.findall(r"```python\n(.*?)```", PAGE, re.S)
SWEEP, _, TWINS, _, _, *COMMANDS = [shlex.split(line) for line in re.findall(r"^fairmesh (.*)", PAGE, re.M)]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "heavy_ball.py").write_text(HEAVY_BALL, encoding="utf-8")
    (tmp_path / "equal_time.py").write_text(EQUAL_TIME, encoding="utf-8")
    (tmp_path / "primal_dual.py").write_text(PRIMAL_DUAL, encoding="utf-8")
    (tmp_path / "triggered.py").write_text(TRIGGERED, encoding="utf-8")
    return tmp_path


def test_heavy_ball_takes_25_lines_of_public_names():
    assert len(HEAVY_BALL.splitlines()) <= 25
    assert re.findall(r"^from (\S+) import", HEAVY_BALL, re.M) == ["protocols"]
    assert not re.search(r"\._", HEAVY_BALL)


def test_one_sweep_shows_that_momentum_beats_the_paper_as_the_page_says(folder):
    assert (
        fairmesh(*SWEEP, "--workers", 1, "--no-plots", "--set", "tdma.frames=1", cwd=folder).returncode == 0
    )
    rows = csv.DictReader((folder / "versus" / "results.csv").read_text().splitlines())
    rounds = {row["protocol.name"]: int(row["settled_round"]) for row in rows}
    heavy, paper = rounds["heavy_ball:HeavyBall"], rounds["paper"]
    assert heavy < paper / 2
    assert f"It settles in {heavy} rounds, and `paper` in {paper}." in PAGE


def test_the_triggered_rule_settles_with_less_than_half_the_frames_of_its_twin(folder):
    quick = ["--seeds", 1, "--workers", 1, "--no-plots", "--set", "tdma.frames=1"]
    assert fairmesh(*TWINS, *quick, cwd=folder).returncode == 0
    rows = csv.DictReader((folder / "twins" / "results.csv").read_text().splitlines())
    periodic, triggered = (int(row["overhead_to_settle.frames"]) for row in rows)
    assert triggered < periodic / 2
    stated = re.search(r"frames to settle \| ([\d,]+) \| ([\d,]+)", PAGE).groups()
    assert [periodic, triggered] == pytest.approx([int(n.replace(",", "")) for n in stated], rel=0.03)


def test_a_misspelt_option_is_an_error(folder):
    done = fairmesh(
        "run", "toy", "--protocol=heavy_ball:HeavyBall", "--set=protocol.options.momentun=0.2", cwd=folder
    )
    assert (done.returncode, done.stdout) == (2, "")
    assert "did you mean" in done.stderr
    assert "momentum" in done.stderr


def test_it_finds_the_optimum_of_the_toy_and_delivers_it(folder):
    result = json.loads(fairmesh(*COMMANDS[0], "--json", cwd=folder).stdout)
    assert result["settled"]
    assert result["delivered_mbps"] == pytest.approx({"s1": 0.5, "s2": 1}, rel=0.01)
    vectors = result["overhead"]["by_kind"]["vector"]
    assert vectors["bytes"] == vectors["frames"] * (36 + 2 * 10)


def test_on_a_real_mesh_it_is_feasible_but_falls_short(folder):
    result = json.loads(fairmesh(*COMMANDS[1], "--json", cwd=folder).stdout)
    assert (result["settled"], result["overload"], result["collisions"]) == (False, 0, 0)
    assert result["imbalance"] < 1e-6 < 0.1 < result["error"]


def test_a_scenario_file_cannot_import_code(folder):
    (folder / "trap.py").write_text("open('imported', 'w')")
    toy = (ROOT / "tests" / "cases" / "toy.toml").read_text()
    (folder / "theirs.toml").write_text(toy + '[protocol]\nname = "trap:Trap"\n')
    done = fairmesh("run", "theirs.toml", cwd=folder)
    assert (done.returncode, done.stdout) == (2, "")
    assert "--protocol trap:Trap" in done.stderr
    assert not (folder / "imported").exists()


@pytest.mark.parametrize(
    ("name", "message"),
    [("nowhere:Thing", "cannot be imported"), ("equal_time:ENTRY", "no subclass"), ("tund", "tuned")],
)
def test_a_protocol_that_is_not_there_is_a_clear_error(folder, name, message):
    done = fairmesh("run", "toy", "--protocol", name, cwd=folder)
    assert done.returncode == 2
    assert message in done.stderr
    assert "Traceback" not in done.stderr
