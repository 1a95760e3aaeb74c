"""The tutorial, run as it is written."""

import csv
import json
import re
import shlex
import subprocess
import sys

import pytest

from tests.support import ROOT, fairmesh

PAGE, OWN = ((ROOT / "docs" / name).read_text("utf-8") for name in ("tutorial.md", "own-protocol.md"))
FIRST, LOSSY, BROKEN, VIEW, WHY, CHANGED, FADED = map(shlex.split, re.findall(r"^fairmesh (.*)", PAGE, re.M))
NUMBER = r"\d+\.\d+"


def blocks(language, page=PAGE):
    return re.findall(rf"```{language}\n(.*?)```", page, re.S)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("tutorial")
    (path / "diamond.toml").write_text(blocks("toml")[0], "utf-8")
    (path / "heavy_ball.py").write_text(blocks("python", OWN)[0], "utf-8")
    return path


def printed(folder, *words):
    done = fairmesh(*words, cwd=folder, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_shown(block, output):
    """Each line is printed with the same words, and with figures within the 1% to which a run settles."""

    def parts(line):
        shares = r"[+-]\d+\.\d+%"  # How far a rate is off, which the rates themselves already tell.
        line = re.sub(shares, "%", line)
        return re.sub(NUMBER, "#", line).split(), [float(number) for number in re.findall(NUMBER, line)]

    lines = list(map(parts, output.splitlines()))
    for words, figures in map(parts, block.splitlines()):
        assert (words, pytest.approx(figures, rel=0.01)) in lines, output


def test_loss_costs_time_and_repeats_but_leaves_the_rates(folder):
    assert_shown(blocks("text")[0], printed(folder, *FIRST, "--out", "first"))
    clean = json.loads((folder / "first" / "result.json").read_text("utf-8"))
    lossy = json.loads(printed(folder, *LOSSY, "--json"))
    assert lossy["rates_mbps"] == pytest.approx(clean["rates_mbps"], rel=0.01)
    assert lossy["settled_ms"] > clean["settled_ms"]
    assert lossy["overhead"]["retransmissions"] > clean["overhead"]["retransmissions"]


def test_the_video_goes_round_the_broken_relay_and_the_run_can_be_looked_at(folder):
    assert_shown(blocks("text")[1], printed(folder, *BROKEN))
    result = json.loads((folder / "broken" / "result.json").read_text("utf-8"))
    assert result["settled_ms"] > 2000
    assert {entry["from"] for entry in result["schedule"] if entry["service"] == "video"} == {"home", "spare"}
    printed(folder, *VIEW)
    assert "diamond" in (folder / "broken" / "report.html").read_text("utf-8")
    assert "[round 20]" in printed(folder, *WHY)


def test_the_changed_algorithm_has_a_history_that_can_be_plotted(folder):
    printed(folder, *CHANGED)
    rows = list(csv.DictReader((folder / "rounds.csv").read_text("utf-8").splitlines()))
    assert {row["service"]: float(row["mbps"]) for row in rows} == pytest.approx(
        {"s1": 0.5, "s2": 1}, rel=0.01
    )
    subprocess.run([sys.executable, "-c", blocks("python")[0]], cwd=folder, check=True)
    assert (folder / "convergence.png").read_bytes().startswith(b"\x89PNG")


def test_a_link_trace_leads_to_a_figure_of_the_rate_against_its_moving_optimum(folder):
    (folder / "fade.csv").write_text(blocks("csv")[0], "utf-8")
    assert "share" in printed(folder, *FADED)
    rows = csv.DictReader((folder / "faded.csv").read_text("utf-8").splitlines())
    best = {int(float(r["ms"]) // 3000): float(r["optimum_mbps"]) for r in rows if r["service"] == "video"}
    assert best[0] == best[2] > 1.5 * best[1]
    subprocess.run([sys.executable, "-c", blocks("python")[1]], cwd=folder, check=True)
    assert (folder / "faded.png").read_bytes().startswith(b"\x89PNG")
