"""The definition of settled, tried with agents that simply state an allocation for the toy."""

import json

import pytest
from msgspec.structs import replace

from emulator import load, run
from emulator.emulation import Emulation
from protocols import MS, Agent, Holding, Wake
from scenarios import Link, loads
from tests.emulation.tools import Events, diamond, run_case


def stating(allocation):
    """`allocation(round)` gives the rates of s1 and s2, and their flows."""

    class Stating(Agent):
        round = 1

        def start(self, now):
            yield Wake(15 * MS)

        def wake(self, now, name):
            self.round += 1
            yield Wake(10 * MS)

        def holding(self):
            x1, x2, f1, f2 = allocation(self.round)
            flows = {("s1", 1, 0): f1, ("s2", 2, 0): f2}
            return Holding() if self.setup.node else Holding({"s1": x1, "s2": x2}, flows)

    return Stating


def judged(allocation, *settings):
    return run_case("toy", "run.max_rounds=400", "tdma.frames=1", *settings, protocol=stating(allocation))


BEST = (0.5, 1.0, 0.5, 1.0)


def test_settled_round_is_the_first_of_the_last_good_stretch():
    result = judged(lambda r: BEST if r >= 10 and r != 90 else (0.5, 0.9, 0.5, 0.9))
    assert (result.settled, result.settled_round, result.settled_ms, result.rounds) == (True, 91, 910, 191)


def test_fewer_than_a_hundred_good_rounds_are_not_enough():
    result = judged(lambda r: BEST if r > 350 else (0.5, 0.9, 0.5, 0.9))
    assert (result.settled, result.ended, result.rounds) == (False, "max_rounds", 400)
    assert result.phases[0].good_rounds == 50


@pytest.mark.parametrize(
    ("allocation", "gaps"),
    [
        ((0.5, 0.98, 0.5, 0.98), (0.02, 0, 0)),
        ((0.5, 1.0, 0.5, 0.98), (0, 0, 0.02)),
        ((0.504, 1.008, 0.508, 1.016), (0.008, 0.016, 0.008 / 1.008)),
    ],
    ids=["rate", "imbalance", "overload"],
)
def test_each_of_the_three_conditions_is_needed(allocation, gaps):
    result = judged(lambda _: allocation)
    assert not result.settled
    assert (result.error, result.overload, result.imbalance) == pytest.approx(gaps, abs=1e-5)
    assert judged(lambda _: allocation, "run.tolerance=0.03").settled


@pytest.mark.parametrize("wild", [float("nan"), float("inf"), 1e12])
@pytest.mark.parametrize("since", [1, 5])
def test_divergence_is_reported_as_such_and_never_as_nan(wild, since):
    result = judged(lambda r: BEST if r < since else (0.5, 1.0, wild, 1.0))
    assert (result.ended, result.settled) == ("diverged", False)
    assert None not in result.as_dict()["rates_mbps"].values()
    json.dumps([result.rates_mbps, result.error, result.overload, result.imbalance], allow_nan=False)


def test_max_ms_ends_the_run():
    result = run_case("toy", "medium.delay_ms=500", "run.max_ms=10000")
    assert (result.ended, result.duration_ms, result.settled) == ("max_ms", 10000, False)
    assert result.rounds == 9  # A round takes one hop for the prices, one for the flows, and their airtime.


def test_the_run_does_not_end_before_its_last_event_and_says_so_if_it_must():
    event = '{ at_ms = 3000, kind = "stop", service = "short" }'
    assert run(diamond(event, "medium.delay_ms=2")).settled_ms > 3000
    cut_short = run(diamond(event, "medium.delay_ms=2", "run.max_ms=500"))
    assert any("before 1 of its timed events" in warning for warning in cut_short.warnings)


def test_a_long_wait_for_an_event_is_announced_before_the_run():
    event = '{ at_ms = 600000, kind = "stop", service = "short" }'
    assert "will take long" in Emulation(diamond(event)).warnings[0]
    assert Emulation(diamond(event, "protocol.quiet=true")).warnings == []


def test_without_the_optimum_nothing_is_judged():
    result = run(load("toy", ["run.optimum=false", "run.max_rounds=200"]))
    assert (result.optimum_mbps, result.error, result.settled, result.rounds) == (None, None, False, 200)
    assert result.rates_mbps == pytest.approx({"s1": 0.5, "s2": 1.0}, rel=0.01)


def two_pairs(apart_m):
    return loads(f"""
        version = 1
        nodes = [
          {{ id = "a", x = 0, y = 0 }}, {{ id = "b", x = 100, y = 0 }},
          {{ id = "c", x = 0, y = {apart_m} }}, {{ id = "d", x = 100, y = {apart_m} }},
          {{ id = "alone", x = 9000, y = 0 }},
        ]
        services = [
          {{ id = "s1", from = "a", to = "b", demand_mbps = 1, qos = 0 }},
          {{ id = "s2", from = "c", to = "d", demand_mbps = 1, qos = 0 }},
        ]
        network = {{ channels = 1, radios = 1 }}
        run = {{ max_rounds = 400 }}
    """)


def test_links_that_conflict_without_a_relay_path_cannot_agree_and_the_run_says_so():
    result = run(two_pairs(400))
    assert "no relay path" in result.warnings[0]
    assert not result.settled
    assert result.optimum_mbps == pytest.approx({"s1": 6, "s2": 6}, rel=1e-4)
    assert result.rates_mbps == pytest.approx({"s1": 12, "s2": 12}, rel=0.01)


def test_islands_that_do_not_conflict_settle_each_by_itself():
    result = run(two_pairs(2000))
    assert (result.settled, result.warnings) == (True, [])
    assert result.delivered_mbps == pytest.approx({"s1": 12, "s2": 12}, rel=0.02)


def test_a_healthy_island_does_not_spin_for_long_beside_a_stalled_one():
    links = (Link(sender="a", receiver="b"), Link(sender="c", receiver="d", loss=1.0))
    result = run(replace(two_pairs(2000), links=links))
    assert (result.ended, result.rounds) == ("stalled", 0)
    assert result.duration_ms < 2000


def test_constants_of_paper_under_another_protocol_get_a_warning():
    scenario = load("toy", ["protocol.beta=5"])
    assert "protocol.beta" in Emulation(scenario).warnings[0]
    assert Emulation(scenario, protocol="paper").warnings == []


@pytest.mark.parametrize("mode", ["lockstep", "free"])
def test_the_greatest_age_of_a_value_is_that_of_all_rounds_and_not_of_a_sample(mode):
    # One link is slow for a moment, between the rounds whose ages are sampled for the mean.
    slow = 'kind = "delay", from = "b", to = "a"'
    events = f"{{ at_ms = 20, delay_ms = 40, {slow} }}, {{ at_ms = 35, delay_ms = 1, {slow} }}"
    trace = Events()
    scenario = diamond(events, "medium.delay_ms=1", "run.max_rounds=40", f"protocol.mode={mode}")
    ages = run(scenario, sink=trace).value_age_ms
    traced_ms = max(age for rate in trace.of("Rate") for _, age in rate.ages) / 1e6
    assert ages.max >= traced_ms > 15
