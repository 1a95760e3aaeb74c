"""The study's measures, and its command on a network that takes a moment."""

import pytest

import scenarios
from benchmarks.study import change, negotiation
from benchmarks.study.__main__ import main
from benchmarks.study.measures import COSTS, DELIVERED


def timed(ms, settled=True):
    return {"status": "finished", "settled": settled, "at_least.settled_ms": ms}


def test_times_have_a_geometric_mean_and_an_interval_by_factors():
    """The logarithms to base 10 are 0, 1, 2: their standard error is 1/√3, and t is 4.303."""
    found = COSTS[0].estimate([timed(1e3), timed(1e4), timed(1e5)])
    factor = 10 ** (4.303 / 3**0.5)
    assert (found.mean, found.low, found.high) == pytest.approx((10, 10 / factor, 10 * factor), rel=1e-3)


def test_an_unsettled_run_makes_a_lower_bound_and_a_failed_one_no_mean():
    found = COSTS[0].estimate([timed(1e3), timed(4e3, settled=False)])
    assert (found.mean, found.high, found.censored) == (pytest.approx(2), None, True)
    assert COSTS[0].estimate([timed(1e3), {"status": "failed"}]) is None


def test_a_surplus_makes_up_for_no_other_service():
    row = {"fair_mbps": {"a": 1, "b": 4}, "delivered_mbps.a": 3, "delivered_mbps.b": 1}
    assert DELIVERED[0].of(row) == 62.5
    assert DELIVERED[1].of(row | {"floors_mbps": {"a": 1, "b": 2}}) == 50


def test_one_change_halves_an_idle_link_and_then_the_busiest():
    """In `toy`, the link to B carries nothing once its service goes to C instead."""
    idle, busy = change.slowdowns(scenarios.load("toy", ["services.s1.to=C"]))
    assert [(event["to"], event["mbps"]) for event in (idle, busy)] == [("B", [0.5]), ("C", [1])]


def test_the_command_prints_a_table_and_draws_it(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(negotiation, "SIZES", (3,))
    monkeypatch.setattr(negotiation, "SOLVE_MS", (50,))
    words = ["size", "--networks=1", "--workers=1", f"--out={tmp_path}", f"--images={tmp_path}"]
    assert main(words) == 0
    assert "| link-state, 50 ms to solve, 3 | 1 | 1 |" in capsys.readouterr().out
    assert (tmp_path / "study-size.png").read_bytes().startswith(b"\x89PNG")
