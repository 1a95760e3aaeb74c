"""Intervals against printed tables, and unsettled runs as lower bounds."""

import io

import msgspec
import pytest
from matplotlib.image import imread

import emulator
from emulator.sweeps.folder import Record
from emulator.sweeps.results.estimates import Estimate, estimate_text, mean, share
from emulator.sweeps.results.plots import plot, sweep_plots
from emulator.sweeps.results.rows import COSTS, MEASURES, outcome_of
from emulator.sweeps.results.summary import summarise
from tests.sweeps.samples import QUICK


def outcome(cost, settled=True):
    return {"status": "finished", "settled": settled} | dict.fromkeys(MEASURES.values(), cost)


def toy(*settings):
    result = emulator.run(emulator.load("toy", [*QUICK, "medium.loss=0.1", *settings]))
    return outcome_of(Record(run="r", result=result.as_dict(), tolerance=0.01))


def test_the_interval_of_a_mean_is_students():
    # s = √2.5 and t(0.975, 4) = 2.776, so the half-width is 1.963.
    assert msgspec.structs.astuple(mean([11, 12, 13, 14, 15]))[:3] == pytest.approx(
        (13, 11.037, 14.963), abs=1e-3
    )
    assert mean([7.0]) == Estimate(7.0, None, None)
    assert mean([0.1] * 3) == Estimate(0.1, 0.1, 0.1)


@pytest.mark.parametrize(("hits", "low", "high"), [(0, 0, 0.3085), (5, 0.1871, 0.8129), (10, 0.6915, 1)])
def test_the_interval_of_a_share_is_clopper_and_pearsons(hits, low, high):
    assert (share(hits, 10).low, share(hits, 10).high) == pytest.approx((low, high), abs=1e-4)


def test_an_unsettled_run_is_counted_and_makes_the_mean_a_lower_bound():
    others = [outcome_of(Record(run="r", failure="no")), outcome_of(None)]
    point = summarise("toy", {}, [outcome(10), outcome(20), outcome(90, settled=False), *others])
    assert (point.runs, point.settled, point.unsettled, point.failed, point.pending) == (5, 2, 1, 1, 1)
    time = point.estimates["settled_ms"]
    assert (time.mean, time.high, time.censored, estimate_text(time)) == (40, None, True, "≥ 40.0")
    assert point.estimates["settled_share"].mean == pytest.approx(2 / 3)
    assert not point.estimates["error"].censored


def test_a_bound_never_exceeds_what_the_run_goes_on_to_need():
    whole = toy()
    settles = whole["settled_round"]
    early, holding = (toy(f"run.max_rounds={rounds}") for rounds in (settles - 1, settles + 50))
    assert not early["settled"]
    assert not holding["settled"]
    for name in map(MEASURES.get, COSTS):
        assert whole[name] / 2 < early[name] <= whole[name]
        assert holding[name] == whole[name]


def test_a_run_that_nothing_judged_gives_no_bound():
    assert toy("run.optimum=false", "run.max_rounds=5")["at_least.settled_ms"] is None


def test_a_censored_point_looks_different_and_text_is_not_markup():
    def image(censored):
        point = summarise("toy", {}, [outcome(5)])
        point.geometric["settled_ms"] = Estimate(5, censored=censored)
        return imread(io.BytesIO(plot({r"$\broken{$": [(1, point)]}, r"$\frac$")))

    assert (image(True) != image(False)).any()


def test_there_is_a_plot_for_each_numeric_key(monkeypatch):
    monkeypatch.setattr("emulator.sweeps.results.plots.plot", lambda lines, x_label: (list(lines), x_label))
    summary = [
        summarise("toy", {"protocol.name": name, "medium.delay_ms": delay}, [outcome(1)])
        for name in ("tuned", "paper")
        for delay in (0, 5)
    ]
    assert list(sweep_plots(summary, pytest.fail)) == [
        ("by-medium.delay_ms.png", (["tuned", "paper"], "medium.delay_ms"))
    ]
