from functools import cache
from statistics import geometric_mean, median

import pytest
from msgspec.structs import replace

from emulator import load, run
from tests.emulation.tools import run_case
from tests.support import EXPECTED, MESH20, case

plainly = cache(run_case)


@pytest.mark.parametrize("name", ["overbooked-3", "overbooked-4", "mixed-radios", "toy", "ring"])
def test_it_settles_on_the_known_optimum(name):
    result = plainly(name)
    assert result.settled
    assert result.rates_mbps == pytest.approx(EXPECTED[name]["lemma1"], rel=0.0102)
    assert result.floor_scale == pytest.approx(min(1, 0.95 * EXPECTED[name]["max_floor_scale"]), rel=1e-3)
    assert result.overhead.retransmissions == 0


def test_the_twenty_node_cases_settle_in_a_median_of_350_rounds_and_deliver():
    results = {name: plainly(name) for name in MESH20}
    for name, result in results.items():
        assert result.rates_mbps == pytest.approx(EXPECTED[name]["lemma1"], rel=0.0102)
        assert (result.collisions, result.overhead.retransmissions) == (0, 0)
        for service, mbps in result.delivered_mbps.items():
            assert mbps >= 0.98 * max(result.rates_mbps[service], result.floors_mbps[service])
    assert median(result.settled_round for result in results.values()) <= 350


@pytest.mark.parametrize("name", ["mesh20-7", "mesh20-15"])
def test_clique_rows_deliver_far_more_than_lemma_1_allows(name):
    result = run_case(name, "protocol.model=cliques")
    assert result.rates_mbps == pytest.approx(EXPECTED[name]["cliques"], rel=0.0102)
    assert geometric_mean(result.delivered_mbps.values()) >= 0.9 * geometric_mean(
        EXPECTED[name]["cliques"].values()
    )


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("mesh20-1", ("medium.delay_ms=5", "medium.jitter_ms=2", "medium.loss=0.2", "medium.duplicate=0.05")),
        ("ring", ("medium.loss=0.3", "medium.burst_frames=8")),
        ("ring", ("medium.delay_ms=300", "medium.loss=0.1")),
        ("ring", ("medium.access=csma",)),
        ("ring", ("medium.access=tdma", "medium.loss=0.1")),
    ],
)
def test_in_lockstep_a_bad_medium_costs_time_and_bytes_but_not_accuracy(name, settings):
    perfect, rough = plainly(name), run_case(name, *settings)
    assert (rough.settled_round, rough.rates_mbps) == (perfect.settled_round, perfect.rates_mbps)
    assert rough.settled_ms > perfect.settled_ms
    assert rough.overhead_to_settle.bytes > perfect.overhead_to_settle.bytes
    assert rough.overhead.retransmissions > 0


def test_a_long_delay_alone_causes_no_repeats_once_the_round_trip_is_known():
    start, result = (run_case("ring", "medium.delay_ms=500", f"run.max_rounds={n}") for n in (3, 1000))
    assert result.settled_round == plainly("ring").settled_round
    assert result.overhead.retransmissions == start.overhead.retransmissions


def test_the_compact_encoding_takes_under_a_quarter_of_the_plain_one():
    plain = run_case("mesh20-1", "protocol.encoding=plain")
    assert plainly("mesh20-1").overhead_to_settle.bytes < plain.overhead_to_settle.bytes / 4


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_units_do_not_matter(factor):
    scenario = load(case("mesh20-1"))
    links = tuple(replace(link, mbps=tuple(factor * mbps for mbps in link.mbps)) for link in scenario.links)
    services = tuple(replace(s, demand_mbps=factor * s.demand_mbps, weight=50.0) for s in scenario.services)
    result, usual = run(replace(scenario, links=links, services=services)), plainly("mesh20-1")
    assert result.settled_round == pytest.approx(usual.settled_round, rel=0.1)
    assert result.rates_mbps == pytest.approx({s: factor * x for s, x in usual.rates_mbps.items()}, rel=0.01)


def test_weights_share_out_the_air():
    """On the toy without floors, weights of 3 and 1 give three quarters of 1 Mb/s and a quarter of 2."""
    result = run_case("toy", "services.s1.weight=3", "services.s1.qos=0")
    assert result.rates_mbps == pytest.approx({"s1": 0.75, "s2": 0.5}, rel=0.01)


@pytest.mark.parametrize("name", ["mesh20-1", "mesh20-7"])
def test_free_mode_gets_within_five_percent_under_delay_and_loss(name):
    result = run_case(
        name, "protocol.mode=free", "medium.delay_ms=5", "medium.loss=0.2", "run.tolerance=0.05"
    )
    assert result.settled
    assert result.rates_mbps == pytest.approx(EXPECTED[name]["lemma1"], rel=0.0502)
    assert 5 < result.value_age_ms.mean < result.value_age_ms.max
    assert result.overhead.by_kind["values"].retransmissions == 0


def test_free_mode_stays_stable_when_values_are_old_and_out_of_order():
    result = run_case("ring", "protocol.mode=free", "medium.delay_ms=30", "medium.jitter_ms=60")
    assert result.settled
    assert result.value_age_ms.mean > 30
