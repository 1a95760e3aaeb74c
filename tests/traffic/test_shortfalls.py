"""A service that gets less than its rate is named with the main cause, and none is starved."""

import pytest

from emulator.emulation import Emulation
from protocols import MS
from scenarios import load
from tests.emulation.tools import run_case
from tests.support import case

COORDINATOR = "tdma.scheduler=coordinator"


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (["tdma.queue_packets=1"], "queues overflowed: a gets"),
        (["tdma.data_loss=0.1"], "do not allow for tdma.data_loss = 0.1: a gets"),
        (["tdma.drift_ppm=400"], "lost to collisions"),
        (["tdma.slots=3"], "did not all fit into 3 slots"),
    ],
)
def test_the_warning_gives_the_main_cause(settings, cause):
    result = run_case("faults/chain", "run.profile=ideal", *settings, protocol="link-state")
    assert min(result.delivered_mbps[name] / rate for name, rate in result.rates_mbps.items()) < 0.98
    assert [cause in warning for warning in result.warnings if " gets " in warning] == [True]


@pytest.mark.parametrize(("ms", "warns"), [(1, True), (20, True), (1000, False)])
def test_a_measurement_of_too_few_packets_says_so(ms, warns):
    """Each source emits a packet every 6 ms."""
    result = run_case("faults/chain", f"run.measure_ms={ms}", "services.b.demand_mbps=1", protocol="wifi")
    assert any("too few packets" in each and "run.measure_ms" in each for each in result.warnings) == warns


@pytest.mark.parametrize("floor", [100, 11.8])
def test_the_control_slots_do_not_all_come_out_of_the_service_with_no_floor(floor):
    result = run_case("faults/starved", COORDINATOR, f"services.vip.demand_mbps={floor}", "tdma.frames=10")
    assert all(result.delivered_mbps[name] >= 0.95 * rate > 0 for name, rate in result.rates_mbps.items())


def test_where_control_keeps_a_fifth_of_the_slots_each_service_still_gets_most_of_its_rate():
    result = run_case("faults/starved", COORDINATOR, "medium.access=tdma", "tdma.frames=10")
    assert all(result.delivered_mbps[name] >= 0.75 * rate > 0 for name, rate in result.rates_mbps.items())


def test_a_backlog_from_before_the_cells_were_there_is_shed():
    """Its links have no room to spare, so a backlog would stand for good. A packet needs four hops."""
    result = run_case("faults/chain", "network.channels=1", "tdma.headroom=0", "tdma.frames=3")
    assert result.traffic.services["a"].latency_ms.median < 200


def test_a_run_that_is_cut_short_reports_what_was_flowing_and_warns():
    """Its nodes never count as calm, so they keep to a provisional schedule, which is 80% control."""
    restless = [COORDINATOR, "protocol.quiet_rounds=100000", "tdma.frames=10"]
    longer = Emulation(load(case("faults/chain"), restless))
    longer.clock.run(800 * MS)
    before = dict(longer.plane.outages.bits)
    longer.clock.run(1000 * MS)
    flowing = {name: (bits - before[name]) / 200_000 for name, bits in longer.plane.outages.bits.items()}
    result = run_case("faults/chain", *restless, "run.max_ms=1000")
    assert result.delivered_mbps == pytest.approx(flowing, rel=0.03)
    assert all(0 < flowing[name] < rate / 2 for name, rate in result.rates_mbps.items())
    assert "cut short at 1,000 ms (run.max_ms)" in result.warnings[0]
    assert not result.agreement.agreed
