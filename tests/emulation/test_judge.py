"""The judge on the village, whose optimum is known by hand."""

import json

import pytest

from emulator.observer.judge import Judge
from protocols.agent import Holding
from scenarios import Network, load
from scenarios.graph.network import DOWNLOADS
from scenarios.graph.topology import INTERNET
from tests.support import CASES, case

HALL, MILL, BARN, LOFT, INN = range(5)
FLOWS = {
    (HALL, INTERNET): 23 / 3,
    (HALL, MILL): 23 / 3,
    (MILL, BARN): 10 / 3,
    (INN, INTERNET): 1,
    (INN, BARN): 1,
    (BARN, LOFT): 13 / 6,
}


def judge(name, *overrides):
    scenario = load(case(name), overrides)
    return Judge(Network.of(scenario), [s.id for s in scenario.services], scenario.protocol, True)


def assess(flows, *overrides):
    held = [(node, Holding(flows={(DOWNLOADS, to, 0): mbps})) for (node, to), mbps in flows.items()]
    rates = Holding({"mill": 13 / 3, "barn": 13 / 6, "loft": 13 / 6})
    return judge("internet/village", *overrides).assess([*held, (MILL, rates)])


def test_the_optimum_by_commodity_passes():
    assert assess(FLOWS).within(1e-5)


def test_an_uplink_and_a_cable_can_be_overloaded():
    assert assess(FLOWS, "nodes.inn.uplink_mbps=0.8").overload == pytest.approx(0.25)
    assert assess(FLOWS, "links.barn.loft.mbps=2").overload == pytest.approx(1 / 12)


def test_what_a_home_lacks_is_measured_against_its_own_rate_and_not_all_downloads():
    assert assess(FLOWS | {(BARN, LOFT): 0.9 * 13 / 6}).imbalance == pytest.approx(0.1)


def test_only_a_gateway_has_an_uplink():
    assert assess(FLOWS | {(BARN, LOFT): 0, (LOFT, INTERNET): 13 / 6}).imbalance == pytest.approx(1)


def test_floors_count_as_much_as_the_setting_says():
    expected = json.loads((CASES / "internet/expected.json").read_text())["overbooked-3"]["priority"]
    assert judge("overbooked-3", "protocol.floors=priority").optimum == pytest.approx(expected, rel=1e-3)
    plain = judge("overbooked-3", "protocol.floors=priority", "protocol.priority=1")
    assert plain.optimum == pytest.approx(judge("overbooked-3", "protocol.floors=ignore").optimum, rel=1e-3)
