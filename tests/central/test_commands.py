"""`fairmesh solve` and `fairmesh check`."""

import json
import os

import pytest
from typer.testing import CliRunner

from emulator.cli import app
from scenarios import InputError
from tests.support import CASES, EXPECTED, case, fairmesh

HEADER = "slot,from,to,channel,tx_radio,rx_radio,service\n"


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def document(*arguments):
    return json.loads(invoke(*arguments, "--json").stdout, parse_constant=pytest.fail)


def test_solve_gives_the_toy_half_the_slots_each():
    answer = document("solve", case("toy"))
    assert answer["rates_mbps"] == answer["scheduled_mbps"] == pytest.approx({"s1": 0.5, "s2": 1})
    assert answer["gamma"] == pytest.approx({"s1": 1, "s2": 2.5})
    assert answer["flows"][1] == {
        "service": "s2",
        "from": "A",
        "to": "C",
        "channel": 0,
        "mbps": pytest.approx(1),
    }
    assert sum(entry["to"] == "B" for entry in answer["schedule"]) == answer["slots"] / 2


def test_each_baseline_has_its_own_key():
    assert document("solve", case("toy"), "--objective", "lambda")["lambda"] == pytest.approx(0.4)
    assert document("solve", case("toy"), "--objective", "throughput")["throughput_mbps"] == pytest.approx(2)


def test_solve_says_when_it_scaled_the_floors():
    result = invoke("solve", case("overbooked-3"))
    assert "the floors do not fit" in result.stderr
    assert "Floors: scaled by 0.578" in result.stdout


def test_solve_says_when_cliques_promise_more_than_can_be_scheduled():
    result = invoke("solve", case("ring"), "--set", "protocol.model=cliques", "--json")
    assert "scaled down" in result.stderr
    assert list(json.loads(result.stdout)["scheduled_mbps"].values()) == pytest.approx([4] * 5, rel=0.02)


def test_an_exact_schedule_reaches_the_exact_rates_and_passes_the_check(tmp_path):
    path = tmp_path / "frame.csv"
    answer = document("solve", case("mesh20-2"), "--model", "exact", "--schedule", path)
    assert answer["scheduled_mbps"] == pytest.approx(EXPECTED["mesh20-2"]["exact"], rel=0.02)
    result = invoke("check", case("mesh20-2"), "--schedule", path)
    assert result.exit_code == 0
    assert f"no clash among {len(answer['schedule']):,} transmissions" in result.stdout


def test_a_schedule_file_is_replaced_only_with_force(tmp_path):
    path = tmp_path / "frame.csv"
    path.write_text("mine")
    with pytest.raises(InputError, match="--force"):
        invoke("solve", case("toy"), "--schedule", path)
    assert path.read_text() == "mine"
    invoke("solve", case("toy"), "--schedule", path, "--force")
    assert path.read_text().startswith(HEADER)


def test_the_answer_is_the_same_whatever_the_hash_seed_and_thread_count():
    def printed(n):
        env = os.environ | dict.fromkeys(["PYTHONHASHSEED", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"], n)
        return fairmesh("solve", case("mesh20-7"), "--model", "exact", "--json", env=env).stdout

    first = printed("1")
    assert json.loads(first)["rates_mbps"] == pytest.approx(EXPECTED["mesh20-7"]["exact"], rel=1e-4)
    assert printed("4") == first


def test_check_counts_the_network():
    facts = document("check", case("ring"), "--independent-sets")
    assert [facts[key] for key in ("nodes", "links", "tuples", "independent_sets")] == [10, 5, 5, 5]
    assert (facts["max_floor_scale"], facts["islands"]) == (pytest.approx(20 / 3), [2] * 5)


def test_check_describes_floors_that_do_not_fit_and_still_exits_with_0():
    result = invoke("check", case("overbooked-4"))
    assert result.exit_code == 0
    assert "do not fit under lemma1: at most 0.5442" in result.stdout


def test_the_floor_scale_is_null_without_floors_or_without_the_optimum(tmp_path):
    facts = document("check", case("toy"), "--set", "run.optimum=false")
    assert (facts["max_floor_scale"], facts["floors_fit"]) == (None, None)
    path = tmp_path / "elastic.toml"
    path.write_text(case("ring").read_text().replace("qos = 0.1", "qos = 0"))
    facts = document("check", path)
    assert (facts["max_floor_scale"], facts["floors_fit"]) == (None, True)


def test_table_1_clashes_in_three_slots():
    result = invoke("check", "--schedule", CASES / "table1.csv")
    assert result.exit_code == 1
    assert "in slots 5, 44, 45\n" in result.stdout
    assert document("check", "--schedule", CASES / "table1.csv")["clash_slots"] == [5, 44, 45]


def test_interference_is_found_only_with_the_scenario(tmp_path):
    path = tmp_path / "frame.csv"
    path.write_text(HEADER + "0,n1,n6,0,0,0,s1\n0,n2,n7,0,0,0,s2\n")
    assert invoke("check", "--schedule", path).exit_code == 0
    result = invoke("check", case("ring"), "--schedule", path, "--json")
    assert result.exit_code == 1
    assert [clash["kind"] for clash in json.loads(result.stdout)["clashes"]] == ["interference"]


def test_check_needs_something_to_check():
    with pytest.raises(InputError, match="give a SCENARIO"):
        invoke("check")
