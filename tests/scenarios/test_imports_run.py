"""An imported network runs until it settles."""

import pytest

import emulator


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_scaled_rates_and_demands_settle_alike_in_about_as_many_rounds(imported, factor):
    def run(scale):
        links = f"from,to,mbps\na,b,{6 * scale}\nb,c,{9 * scale}\nc,d,{18 * scale}\nd,a,{12 * scale}"
        return emulator.run(imported(links, service=[f"a:c:{4 * scale}:0.7", f"d:b:{2 * scale}:0.2"])[0])

    plain, scaled = run(1), run(factor)
    assert scaled.rates_mbps == pytest.approx({s: x * factor for s, x in plain.rates_mbps.items()}, rel=0.02)
    assert scaled.settled_round == pytest.approx(plain.settled_round, rel=0.2)
    assert plain.settled


def test_two_nodes_at_one_spot_and_one_200_km_away_settle(imported, write):
    nodes = "id,lat,lon\na,51,12\nb,51,12\nc,51.001,12\nd,52.8,12"
    scenario, _ = imported(nodes, links=write("from,to\na,b\nb,c\nc,d", "links"), service="a:d:1:0.5")
    assert emulator.run(scenario).settled
