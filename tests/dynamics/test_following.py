"""Whole realistic runs of `tuned` with local cells: a change costs what it touches.

On the diamond, a Mb takes 1/6 s of the air for each service, so each has 3 Mb/s until something changes.
"""

import pytest

from emulator import run
from scenarios import InputError, loads
from tests.emulation.tools import Events, diamond, run_case

REAL = ("run.profile=realistic", "tdma.frames=3")
CHANGE_MS = 2600


def changed(event, *settings):
    """The result, and the kinds of frame that were sent from the change on."""
    sink = Events()
    result = run(diamond(f"{{ at_ms = {CHANGE_MS}, {event} }}", *REAL, *settings), sink=sink)
    assert result.phases[0].quiet_ms < CHANGE_MS
    assert (result.ended, result.agreement.agreed, result.traffic.collisions) == ("quiet", True, 0)
    return result, {send.message for send in sink.of("Send") if send.time_ns >= CHANGE_MS * 10**6}


@pytest.mark.parametrize(
    ("event", "rates"),
    [
        ('kind = "capacity", from = "a", to = "b", mbps = [6]', {"long": 2, "short": 3}),
        ('kind = "demand", service = "long", demand_mbps = 8', {"long": 4, "short": 2}),
    ],
    ids=["a Mb of long takes 1/6 + 1/12 s", "a floor of 4 Mb/s leaves a third of the air"],
)
def test_a_new_rate_or_floor_is_followed_without_a_flood(event, rates):
    result, kinds = changed(event)
    assert "prices" in kinds
    assert not {"records", "slot-plan"} & kinds
    assert result.rates_mbps == pytest.approx(rates, rel=0.02)
    assert result.delivered_mbps == pytest.approx(rates, rel=0.05)


def test_slowing_an_idle_link_wakes_nobody():
    assert changed('kind = "capacity", from = "d", to = "b", mbps = [1]')[1] == {"hello"}


def test_cells_follow_changing_rates_and_services_while_data_flows_and_never_collide():
    changes = ("dynamics.rate_change_ms=200", "dynamics.on_ms=1500", "dynamics.off_ms=500")
    result = run(diamond("", *REAL, *changes, "run.warmup_ms=1000", "run.duration_ms=4000"))
    assert result.agreement.schedules > 20
    assert result.collisions == 0
    # Control keeps a fifth of the air, and this mesh has none to spare.
    assert 0.6 < result.tracking.share < 0.95


def test_two_islands_that_disturb_each_other_move_their_cells_apart():
    """c is 400 m from b: too far to talk to, near enough to spoil. Each link needs a quarter of the air."""
    text = """
        nodes = [
          { id = "a", x = 0, y = 0, uplink_mbps = 3 }, { id = "b", x = 200, y = 0 },
          { id = "c", x = 600, y = 0, uplink_mbps = 3 }, { id = "d", x = 800, y = 0 },
        ]
        services = [
          { id = "west", from = "internet", to = "b", demand_mbps = 1, qos = 0 },
          { id = "east", from = "internet", to = "d", demand_mbps = 1, qos = 0 },
        ]
        network = { channels = 1, radios = 1, link_mbps = 12 }
    """
    result = run(loads(text, REAL))
    assert result.ended == "quiet"
    # What remains are the hellos of the other island, which knows of no cells to keep out of.
    assert result.traffic.collisions > 100 > 5 * result.collisions
    assert result.delivered_mbps == pytest.approx({"west": 3, "east": 3}, rel=0.03)


@pytest.mark.parametrize(("name", "percent"), [("lossy-link", 90), ("deaf-link", 100)])
def test_a_poor_link_is_left_out_and_the_services_flow(name, percent):
    result = run_case(f"faults/{name}", "tdma.frames=3", "run.max_ms=20000")
    assert result.ended == "quiet"
    assert result.delivered_mbps == pytest.approx(result.rates_mbps, rel=0.05)
    assert any(warning.startswith(f"n1→n2 loses {percent}%") for warning in result.warnings)


def test_loss_that_is_high_everywhere_leaves_no_link_out():
    result = run(diamond("", *REAL, "medium.loss=0.5"))
    assert result.ended == "quiet"
    assert result.rates_mbps == pytest.approx({"long": 3, "short": 3}, rel=0.02)


def test_nodes_fall_quiet_beside_internet_traffic_and_a_floor_that_does_not_fit():
    result = run_case("faults/never-quiet", "run.max_ms=15000")
    assert result.quiet.at_ms < result.settled_ms + 5000
    assert result.delivered_mbps == pytest.approx(result.rates_mbps, rel=0.05)


def test_a_small_service_beside_a_floor_that_takes_nearly_all_is_not_starved():
    result = run_case("faults/starved")
    assert result.delivered_mbps == pytest.approx(result.rates_mbps, rel=0.05)


def test_a_weight_out_of_all_proportion_is_refused_with_the_range():
    with pytest.raises(InputError, match=r"services\.a\.weight = 1e-60.* from 1e-15 to 1e\+12"):
        run_case("faults/chain", "services.a.weight=1e-60")
