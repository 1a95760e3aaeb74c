"""Which way packets go under `wifi`, and how routes follow timed events."""

import pytest

from protocols.wifi.routing import plan
from scenarios import generate
from scenarios.graph.timeline import Timeline
from tests.wifi.tools import both_ways, emulate, line, mesh, service, table

SQUARE = [table(id=name, x=x, y=y) for name, x, y in (("a", 0, 0), ("b", 99, 0), ("c", 0, 99), ("d", 99, 99))]
#: From a to d: two hops at 54 Mb/s through b, or two at 12 through c.
TWO_WAYS = [
    *(link for end in "ad" for link in both_ways(end, "b", [54, 54])),
    *(link for end in "ad" for link in both_ways(end, "c", [12, 12])),
]


def planned(scenario):
    return plan(Timeline(scenario).network(), common=0)


@pytest.mark.parametrize(("direct_mbps", "receivers"), [(6, [1, 3]), (24, [3])])
def test_a_route_is_shortest_by_airtime(direct_mbps, receivers):
    # A packet takes 393 µs at 54 Mb/s, 681 at 24 and 2,233 at 6.
    links = TWO_WAYS + both_ways("a", "d", [direct_mbps] * 2)
    route = planned(mesh(SQUARE, [service("s", "a", "d", 1)], links)).routes["s"]
    assert [hop.receiver for hop in route] == receivers


def test_hops_alternate_channels():
    route = planned(mesh(line(6), [service("s", "n0", "n5", 1)])).routes["s"]
    assert [hop.channel for hop in route] == [0, 1, 0, 1, 0]


@pytest.mark.parametrize(("radios", "channels"), [(1, 2), (2, 2), (2, 5), (3, 4)])
def test_no_node_uses_more_channels_than_it_has_radios(radios, channels):
    for seed in range(5):
        scenario = generate(nodes=20, seed=seed, radios=radios, channels=channels)
        routes, tuned = planned(scenario)
        assert routes.keys() == {each.id for each in scenario.services}
        assert max(map(len, tuned)) == radios
        for sender, receiver, channel in (hop for route in routes.values() for hop in route):
            assert channel in set(tuned[sender]) & set(tuned[receiver])


@pytest.mark.parametrize("profile", ["ideal", "realistic"])
@pytest.mark.parametrize("fault", [{"kind": "crash", "node": "b"}, {"kind": "cut", "from_": "b", "to": "d"}])
def test_routes_heal_once_the_nodes_notice(profile, fault):
    events = [table(at_ms=500, **fault)]
    result = emulate(SQUARE, [service("s", "a", "d", 1)], TWO_WAYS, events, run__profile=profile)
    assert result.delivered_mbps["s"] == pytest.approx(1, rel=0.03)
    assert result.traffic.services["s"].dropped["down" if "node" in fault else "cut"] > 0
    assert 400 < result.phases[1].outage_ms["s"] < 2500  # no sooner than protocol.dead_ms


def test_a_recovered_relay_is_used_again():
    events = [table(at_ms=100, kind="crash", node="b"), table(at_ms=2500, kind="recover", node="b")]
    result = emulate(SQUARE, [service("s", "a", "d", 15)], TWO_WAYS, events)
    assert result.delivered_mbps["s"] == pytest.approx(15, rel=0.01)  # more than a link through c has


def test_sources_follow_their_timed_events():
    events = [
        table(at_ms=300, kind="stop", service="one"),
        table(at_ms=300, kind="demand", service="other", demand_mbps=3),
    ]
    result = emulate(line(3), [service("one", "n0", "n2", 1), service("other", "n2", "n0", 1)], None, events)
    assert result.delivered_mbps == pytest.approx({"one": 0, "other": 3}, rel=0.01)


def test_without_control_frames_there_are_no_routes():
    result = emulate(line(3), [service("s", "n0", "n2", 1)], medium__loss=1)
    assert result.delivered_mbps == {"s": 0}
    assert any("no working route for s" in warning for warning in result.warnings)


def test_traffic_passes_uplinks_and_cables_and_moves_to_another_gateway():
    nodes = [table(id="near", x=0, y=0, uplink_mbps=20), table(id="home", x=100, y=0)]
    nodes.append(table(id="far", x=5000, y=0, uplink_mbps=2))
    links = both_ways("near", "home", [54, 54]) + both_ways("far", "home", 100, wired=True)
    services = [service("down", "internet", "home", 5), service("up", "home", "internet", 3)]
    assert emulate(nodes, services, links).delivered_mbps == pytest.approx({"down": 5, "up": 3}, rel=0.02)
    after = emulate(nodes, services, links, [table(at_ms=200, kind="crash", node="near")])
    assert after.delivered_mbps == pytest.approx({"down": 2, "up": 2}, rel=0.02)


def test_a_hub_of_hidden_nodes_is_mapped_before_its_traffic_drowns_the_flooding():
    """Each of 24 spokes hears the hub and its own leaf, and no other spoke."""
    nodes, links = [table(id="hub", x=0, y=0)], []
    for n in range(24):
        nodes += [table(id=f"spoke{n}", x=1000 * n, y=2000), table(id=f"leaf{n}", x=1000 * n, y=2100)]
        links += both_ways("hub", f"spoke{n}", [12, 12]) + both_ways(f"spoke{n}", f"leaf{n}", [12, 12])
    services = [service(f"s{n}", "hub", f"leaf{n}", 1) for n in range(24)]
    result = emulate(nodes, services, links, run__profile="realistic", run__max_ms=8000)
    assert result.ended == "steady"
    assert min(result.delivered_mbps.values()) > 0.05
