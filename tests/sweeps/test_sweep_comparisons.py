"""Ranges, geometric means, paired ratios, and tables that do not flatter a protocol that has failed."""

import math

import pandas as pd
import pytest

from emulator.sweeps import read_sweep, sweep
from emulator.sweeps.axes import read_axes
from emulator.sweeps.folder import Record
from emulator.sweeps.results.estimates import geometric_mean, interval_text
from emulator.sweeps.results.rows import MEASURES, outcome_of
from emulator.sweeps.results.summary import summarise
from emulator.sweeps.results.text import summary_tables
from scenarios import InputError
from tests.sweeps.samples import QUICK, rows
from tests.traces.samples import cli


def runs(costs, trend="settled"):
    """By seed, runs in which every measure has the same value."""
    fixed = {"status": "finished", "settled": trend == "settled", "trend": trend, "tracking.share": None}
    return [dict.fromkeys(MEASURES.values(), cost) | fixed | {"seed": seed} for seed, cost in costs.items()]


def outcome(**changes):
    result = {
        **{"protocol": "tuned", "error": 0.6, "overload": 0, "imbalance": 0, "warnings": []},
        **{name: {"a": 2, "b": 1} for name in ("rates_mbps", "optimum_mbps", "delivered_mbps")},
        "floors_mbps": {"a": 0, "b": 1},
    }
    return outcome_of(Record(run="r", result=result | changes, tolerance=0.01, weights={"a": 1, "b": 1}))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0:160:40", "0 40 80 120 160"),
        ("0:0.3:0.1", "0.0 0.1 0.2 0.3"),
        ("1, 10:30:10, 1e2:3e2:2e2", "1 10 20 30 100 300"),
        ("-80:-90:-5", "-80 -85 -90"),
        ("'1:2:3',a:B", "'1:2:3' a:B"),
    ],
)
def test_a_range_includes_both_ends(text, values):
    assert read_axes([f"k={text}"]) == {"k": values.split()}


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--vary medium.delay_ms=0:100:30", "end at 90"),
        ("--vary medium.delay_ms=0:100:0", "never reaches"),
        ("--vary medium.delay_ms=100:0:10", "never reaches"),
        ("--vary medium.delay_ms=0:1e12:1", "limit of 10,000"),
        ("--vary medium.delay_ms=0:100", "needs its step"),
        ("--vary medium.loss=0,0.1 --against medium.los=0", "did you mean 'medium.loss'"),
        ("--vary medium.loss=0,0.1 --against medium.loss=0.2", "one of 0, 0.1"),
        ("--vary medium.loss=0,0.1 --against medium.loss", "KEY=VALUE"),
        ("--vary medium.loss=0,0.1 --against scenario=toy", "no other value"),
    ],
)
def test_a_bad_range_or_comparison_is_refused_before_anything_is_written(tmp_path, words, said):
    refusal = cli("sweep", "toy", *words.split(), "--out", tmp_path / "out")
    assert (refusal.status, said in refusal.err, (tmp_path / "out").exists()) == (2, True, False), refusal.err


def test_times_have_an_interval_by_factors_and_keep_their_plain_mean():
    """The logarithms to base 10 are 1, 2, 3: their standard error is 1/√3, and t is 4.303."""
    point, factor = summarise("x", {}, runs({1: 10, 2: 100, 3: 1000})), 10 ** (4.303 / 3**0.5)
    cells = [point[f"settled_ms.{part}"] for part in ("mean", "geomean", "geomean_low", "geomean_high")]
    assert cells == pytest.approx([370, 100, 100 / factor, 100 * factor], rel=1e-3)
    assert geometric_mean([0, 5]) is None


def test_a_ratio_pairs_runs_by_seed_so_that_the_networks_spread_cancels():
    """The ratios are 2 and 8, whose logarithms to base 2 have the mean 2 and the standard error 1."""
    point = summarise("x", {}, runs({1: 20, 2: 8000, 3: 5}), runs({2: 1000, 1: 10}))
    ratio = point.ratios["settled_ms"]
    assert (ratio.mean, ratio.low, ratio.high) == pytest.approx((4, 4 / 2**12.706, 4 * 2**12.706), rel=1e-3)
    assert ratio.pairs == 2


@pytest.mark.parametrize(
    ("ours", "theirs", "text"),
    [
        ("converging", "settled", "≥ 3.00"),
        ("settled", "converging", "≤ 3.00"),
        ("converging", "converging", "-"),
        ("diverging", "settled", "-"),
    ],
)
def test_a_ratio_with_unsettled_runs_is_a_bound_at_best(ours, theirs, text):
    assert (
        interval_text(summarise("x", {}, runs({1: 6}, ours), runs({1: 2}, theirs)).ratios["settled_ms"])
        == text
    )


def test_a_protocol_that_blew_up_early_does_not_look_quick():
    (table,) = summary_tables([summarise("x", {}, runs({1: 0.6, 2: 0.6}, "diverging"))], {})
    cells = dict(zip(table.header, table.rows[0], strict=True))
    assert [cells[name] for name in ("unsettled", "ms", "error %")] == ["2 diverging", "-", "60.00"]


@pytest.mark.parametrize(
    "breach", [{"overload": 0.6}, {"imbalance": 0.02}, {"rates_mbps": {"a": 4, "b": 0.9}}]
)
def test_rates_that_break_a_constraint_have_no_utility(breach):
    assert (outcome()["feasible"], outcome()["delivered_utility"]) == (True, math.log(2))
    assert (outcome(**breach)["feasible"], outcome(**breach)["delivered_utility"]) == (False, None)


def test_wifi_allocates_nothing_and_keeps_the_utility_of_what_it_delivered():
    assert outcome(protocol="wifi", error=None, overload=3)["delivered_utility"] == math.log(2)


def test_a_changing_mesh_is_judged_by_its_share():
    services = {"a": {"share": 0.9, "below_floor_ms": 0}, "b": {"share": 0.5, "below_floor_ms": 1500}}
    row = outcome(tracking={"share": 0.7, "services": services, "control_bytes_per_s": 2500})
    assert row["tracking.services.b.share"] == 0.5
    (table,) = summary_tables([summarise("x", {}, [row])], {})
    assert table.rows == [["x", "1", "0.700", "1.50", "2.50"]]


def test_a_sweep_gives_its_ratios_and_a_folder_can_be_asked_for_others(tmp_path):
    done = sweep(
        "toy", tmp_path, vary="medium.delay_ms=10:20:10", against="medium.delay_ms=10.0", seeds=2,
        overrides=[*QUICK, "medium.jitter_ms=0.1"], workers=1, plots=False,
    )  # fmt: skip
    table = pd.DataFrame(done.summary).set_index("medium.delay_ms")
    # In lockstep the rounds stay the same, and each of them waits for the delay.
    assert table["settled_round.ratio"].tolist() == [1, 1]
    assert table.loc[20, "settled_ms.ratio"] == pytest.approx(2, rel=0.03)
    assert float(rows(tmp_path, "summary.csv")[1]["settled_ms.ratio"]) == table.loc[20, "settled_ms.ratio"]
    assert "Ratios to medium.delay_ms=10" in repr(read_sweep(tmp_path))
    other = cli("sweep", tmp_path, "--against", "medium.delay_ms=20", "--json").json
    assert other["summary"][0]["ratios"]["settled_ms"]["mean"] == pytest.approx(0.5, rel=0.03)
    with pytest.raises(InputError, match="does not vary"):
        read_sweep(tmp_path, against={"medium.loss": 0})
