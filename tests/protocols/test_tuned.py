"""`tuned` in whole runs. Its medians over many twenty-node networks are measured in `benchmarks/`."""

from functools import cache
from statistics import geometric_mean

import pytest
from msgspec.structs import replace

from emulator import load, run
from scenarios import generate, override
from tests.emulation.tools import run_case
from tests.slots.meshes import broken_slots
from tests.support import EXPECTED, case

#: Enough frames to measure a rate to 1%.
BRIEFLY = "tdma.frames=10"


@cache
def plainly(name):
    return run_case(name, BRIEFLY)


@pytest.mark.parametrize("name", ["overbooked-3", "mixed-radios", "toy", "ring"])
def test_it_settles_on_the_known_optimum(name):
    result = plainly(name)
    assert result.settled
    assert result.rates_mbps == pytest.approx(EXPECTED[name]["lemma1"], rel=0.0102)
    assert result.floor_scale == pytest.approx(min(1, 0.95 * EXPECTED[name]["max_floor_scale"]), rel=1e-3)
    assert result.overhead.retransmissions == 0


def test_twenty_nodes_settle_within_350_rounds_and_deliver():
    result = plainly("mesh20-1")
    assert result.rates_mbps == pytest.approx(EXPECTED["mesh20-1"]["lemma1"], rel=0.0102)
    assert (result.collisions, result.overhead.retransmissions) == (0, 0)
    for service, mbps in result.delivered_mbps.items():
        assert mbps >= 0.98 * max(result.rates_mbps[service], result.floors_mbps[service])
    assert result.settled_round <= 350


def test_clique_rows_deliver_far_more_than_lemma_1_allows():
    scenario, expected = load(case("mesh20-1"), ["protocol.model=cliques", BRIEFLY]), EXPECTED["mesh20-1"]
    result = run(scenario)
    assert result.rates_mbps == pytest.approx(expected["cliques"], rel=0.0102)
    delivered = geometric_mean(result.delivered_mbps.values())
    assert delivered >= 0.9 * geometric_mean(expected["cliques"].values())
    assert delivered >= 1.4 * geometric_mean(expected["lemma1"].values())
    assert result.collisions == 0
    assert not broken_slots(scenario, result.schedule)


@pytest.mark.parametrize(
    "settings",
    [
        ("medium.delay_ms=5", "medium.jitter_ms=2", "medium.loss=0.2", "medium.duplicate=0.05"),
        ("medium.loss=0.3", "medium.burst_frames=8"),
        ("medium.delay_ms=300", "medium.loss=0.1"),
        ("medium.access=csma",),
        ("medium.access=tdma", "medium.loss=0.1"),
    ],
)
def test_in_lockstep_a_bad_medium_costs_time_and_bytes_but_not_accuracy(settings):
    perfect, rough = plainly("ring"), run_case("ring", BRIEFLY, *settings)
    assert (rough.settled_round, rough.rates_mbps) == (perfect.settled_round, perfect.rates_mbps)
    assert rough.settled_ms > perfect.settled_ms
    assert rough.overhead_to_settle.bytes > perfect.overhead_to_settle.bytes
    assert rough.overhead.retransmissions > 0


def test_a_long_delay_alone_causes_no_repeats_once_the_round_trip_is_known():
    start, result = (run_case("ring", "medium.delay_ms=500", f"run.max_rounds={n}") for n in (3, 1000))
    assert result.settled_round == plainly("ring").settled_round
    assert result.overhead.retransmissions == start.overhead.retransmissions


def test_the_compact_encoding_takes_under_a_quarter_of_the_plain_one():
    plain = run_case("mesh20-1", "protocol.encoding=plain", "run.max_rounds=20", "tdma.frames=1")
    compact = plainly("mesh20-1")
    for kind in ("prices", "flows"):
        plain_bytes, compact_bytes = (r.overhead.by_kind[kind].bytes / r.rounds for r in (plain, compact))
        assert compact_bytes < plain_bytes / 4


def test_units_do_not_matter():
    scenario = override(generate(8, 1), ["tdma.frames=1"])
    usual = run(scenario)
    for factor in (1000, 0.001):
        links = tuple(replace(e, mbps=tuple(factor * mbps for mbps in e.mbps)) for e in scenario.links)
        services = tuple(
            replace(s, demand_mbps=factor * s.demand_mbps, weight=50.0) for s in scenario.services
        )
        result = run(replace(scenario, links=links, services=services))
        assert result.settled_round == pytest.approx(usual.settled_round, rel=0.1)
        assert result.rates_mbps == pytest.approx(
            {s: factor * x for s, x in usual.rates_mbps.items()}, rel=0.01
        )


def test_weights_share_out_the_air():
    """On the toy without floors, weights of 3 and 1 give three quarters of 1 Mb/s and a quarter of 2."""
    result = run_case("toy", "services.s1.weight=3", "services.s1.qos=0")
    assert result.rates_mbps == pytest.approx({"s1": 0.75, "s2": 0.5}, rel=0.01)


def test_free_mode_gets_within_five_percent_under_delay_and_loss():
    rough = "protocol.mode=free", "medium.delay_ms=5", "medium.loss=0.2", "run.tolerance=0.05"
    result = run(override(generate(8, 1), [*rough, "tdma.frames=1"]))
    assert result.settled
    assert result.rates_mbps == pytest.approx(result.optimum_mbps, rel=0.0502)
    assert 5 < result.value_age_ms.mean < result.value_age_ms.max
    assert result.overhead.by_kind["values"].retransmissions == 0


def test_free_mode_stays_stable_when_values_are_old_and_out_of_order():
    result = run_case("ring", "protocol.mode=free", "medium.delay_ms=30", "medium.jitter_ms=60")
    assert result.settled
    assert result.value_age_ms.mean > 30
