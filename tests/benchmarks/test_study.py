"""The study's measures, and its command on a network that takes a moment."""

import pytest

from benchmarks.study import experiments
from benchmarks.study.__main__ import main
from benchmarks.study.measures import COSTS, DELIVERED, SURVIVED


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


def test_a_surplus_meets_no_other_services_demand():
    row = {"demands": {"a": 1, "b": 4}, "delivered_mbps.a": 3, "delivered_mbps.b": 1}
    assert DELIVERED[1].of(row) == 62.5
    assert SURVIVED[0].of(row | {"rates_mbps.a": 3, "rates_mbps.b": 2, "rates_mbps.c": None}) == 50


def test_the_command_prints_a_table_and_draws_it(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(experiments, "SIZES", (3,))
    words = ["size", "--networks=1", "--workers=1", f"--out={tmp_path}", f"--images={tmp_path}"]
    assert main(words) == 0
    assert "| csma, link-state, 3 | 1 of 1 |" in capsys.readouterr().out
    assert (tmp_path / "study-size.png").read_bytes().startswith(b"\x89PNG")
