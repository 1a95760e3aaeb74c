"""What real exports contain, and what an import makes of it."""

import math

import pytest

from protocols.central import max_floor_scale, solve
from scenarios import InputError, Network

#: Degrees of latitude in 100 m.
STEP = 100 / 111_195.08


def meshviewer(links, **locations):
    """Nodes a to f run north, 100 m apart."""
    nodes = [
        {"node_id": name, "location": locations.get(name, {"latitude": 51 + n * STEP, "longitude": 12})}
        for n, name in enumerate("abcdef")
    ]
    return {"nodes": nodes, "links": links}


def wifi(pair, there=1, back=1, kind="wifi"):
    return {"type": kind, "source": pair[0], "target": pair[1], "source_tq": there, "target_tq": back}


def netjson(*links, metric="ETX"):
    nodes = [{"id": "a"}, {"id": "b", "local_addresses": ["10.0.0.2"]}, {"id": "c"}]
    links = [{"source": source, "target": target, "cost": cost} for source, target, cost in links]
    return {"type": "NetworkGraph", "metric": metric, "nodes": nodes, "links": links}


LINE = [wifi(pair) for pair in ("ab", "bc", "cd", "de", "ef")]


def rates(scenario):
    assert len({(link.sender, link.receiver) for link in scenario.links}) == len(scenario.links)
    return {link.sender + link.receiver: link.mbps for link in scenario.links}


def distance(scenario, one, other):
    at = {node.id: (node.x, node.y) for node in scenario.nodes}
    return math.dist(at[one], at[other])


def ids(scenario):
    return "".join(node.id for node in scenario.nodes)


def test_a_link_to_an_unlisted_node_is_dropped_and_named(imported):
    scenario, notes = imported(meshviewer([wifi("ab"), wifi(["b", "ghost"]), wifi("aa")]))
    assert rates(scenario) == {"ab": 24, "ba": 24}
    assert "dropped: 1 link to nodes that are not listed: 'ghost'" in notes
    assert "to itself: 'a'" in notes


def test_an_end_found_only_among_local_addresses_is_joined_to_its_node(imported):
    scenario, notes = imported(netjson(("a", "10.0.0.2", 2)))
    assert rates(scenario) == {"ab": 12, "ba": 12}
    assert "10.0.0.2 = b" in notes


def test_a_pair_listed_in_both_directions_keeps_each_directions_rate(imported):
    scenario, notes = imported(netjson(("a", "b", 2), ("b", "a", 4)))
    assert rates(scenario) == {"ab": 12, "ba": 6}
    assert "merged: 1 pair" in notes


def test_a_pair_listed_for_each_band_keeps_the_better_rate_each_way(imported):
    scenario, _ = imported(meshviewer([wifi("ab", 0.5, 0.25), wifi("ba", 0.75, 0.125)]))
    assert rates(scenario) == {"ab": 12, "ba": 18}


@pytest.mark.parametrize(
    "content",
    [
        {"nodes": [{"node_id": "7"}, {"node_id": "7"}], "links": []},
        {"type": "NetworkGraph", "nodes": [{"id": 7}, {"id": "7"}], "links": []},
        '<graphml><graph><node id="7"/><node id="7"/></graph></graphml>',
        "id,x,y\n7,0,0\n7,1,1",
    ],
)
def test_a_repeated_id_is_an_error_that_names_it(imported, content):
    with pytest.raises(InputError, match="repeated node id '7'"):
        imported(content)


@pytest.mark.parametrize("location", ["absent", {}, None, {"latitude": 0, "longitude": 0}, {"latitude": 51}])
def test_a_node_without_a_location_is_placed_among_its_neighbours(imported, location):
    document = meshviewer(LINE, c=location)
    if location == "absent":
        del document["nodes"][2]["location"]
    scenario, notes = imported(document)
    assert "1 node with no position, placed among the neighbours: 'c'" in notes
    assert "km from the rest" not in notes
    assert max(distance(scenario, "c", "b"), distance(scenario, "c", "d")) <= 150
    assert distance(scenario, "a", "f") == pytest.approx(500, abs=0.2)
    assert (scenario.network.interference_hops, scenario.network.range_m) == (None, 0)


def test_two_nodes_on_one_roof_stay_and_one_200_km_away_is_brought_back(imported):
    document = meshviewer(LINE, b={"latitude": 51, "longitude": 12}, f={"latitude": 52.8, "longitude": 12})
    scenario, notes = imported(document)
    assert distance(scenario, "a", "b") == 0
    assert distance(scenario, "e", "f") < 100
    assert "km from the rest (--keep-positions keeps them): 'f'" in notes
    assert min(solve(scenario).rates_mbps.values()) > 0
    assert distance(imported(document, keep_positions=True)[0], "a", "f") == pytest.approx(200_151, abs=1)


def test_distances_hold_across_the_date_line(imported):
    scenario, _ = imported("id,lat,lon\na,-60,179.999\nb,-60,-179.999")
    assert distance(scenario, "a", "b") == pytest.approx(111.2, abs=0.2)


def test_a_quality_of_zero_is_unreported_one_way_and_dead_both_ways(imported):
    scenario, notes = imported(meshviewer([wifi("ab", 0, 0.25), wifi("bc", 0, 0), wifi("bd", None, None)]))
    assert rates(scenario) == {"ab": 6, "ba": 6, "bd": None, "db": None}
    assert scenario.network.link_mbps == 6
    assert "unreported" in notes
    assert "as dead: 'b–c'" in notes


def test_an_etx_of_4096_is_unusable_and_one_of_zero_unreported(imported):
    scenario, notes = imported(netjson(("a", "b", 0), ("b", "c", 4096)))
    assert rates(scenario) == {"ab": None, "ba": None}
    assert "unusable: 'b–c'" in notes


@pytest.mark.parametrize(
    ("metric", "cost", "mbps"),
    [("TQ", 51, 4.8), ("TQ", 0.5, 12), ("TQ", 1.5, 16), ("etx_ff", 3, 8), ("rxcost", 256, None)],
)
def test_a_netjson_cost_is_read_by_its_metric(imported, metric, cost, mbps):
    scenario, _ = imported(netjson(("a", "b", cost), ("b", "c", 255 if cost == 51 else 1), metric=metric))
    assert rates(scenario)["ab"] == mbps


def test_only_vpn_links_is_an_error_that_names_the_option(imported):
    document = meshviewer([wifi("ab", kind="vpn")])
    with pytest.raises(InputError, match=r"only VPN links.*--link-types all"):
        imported(document)
    assert ids(imported(document, link_types="all")[0]) == "ab"


ISLANDS = meshviewer([wifi("ab"), wifi("bc", kind="other"), wifi("cd"), wifi("de")])


def test_the_largest_island_is_kept_unless_services_or_the_user_say_otherwise(imported):
    scenario, notes = imported(ISLANDS)
    assert ids(scenario) == "cde"
    assert "2 nodes on 1 other island" in notes
    assert ids(imported(ISLANDS, service="a:b:1:0.5")[0]) == "ab"
    assert ids(imported(ISLANDS, all_islands=True)[0]) == "abcdef"
    assert ids(imported(ISLANDS, link_types=["wifi", "other"])[0]) == "abcde"


def test_a_service_across_islands_is_an_error_that_names_it_and_both(imported):
    with pytest.raises(InputError, match=r"'s1'.*\('a', 'b'\).*\('e', 'c', 'd'\)"):
        imported(ISLANDS, service=["a:e:1:0.5"])


def test_a_service_may_join_ids_that_hold_colons(imported):
    scenario, _ = imported("from,to\nfe80::1,02:ca", service="fe80::1:02:ca:2.5:0.4")
    service = scenario.services[0]
    assert (service.source, service.destination, service.demand_mbps, service.qos) == (
        "fe80::1",
        "02:ca",
        2.5,
        0.4,
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a:b:1", "FROM:TO:MBPS:QOS"),
        ("a:b:1:2", "qos must be"),
        ("a:zz:1:0", "unknown node 'zz'"),
        ("a:a:1:0", "same"),
    ],
)
def test_a_bad_service_is_named(imported, text, words):
    with pytest.raises(InputError, match=words):
        imported(ISLANDS, service=text)


@pytest.mark.parametrize("seed", range(5))
def test_the_floors_of_drawn_services_fit_even_with_one_radio_and_channel(imported, seed):
    document = meshviewer([wifi("ab", 0.05), wifi("bc", 1, 0.1), *LINE[2:]])
    scenario, _ = imported(document, seed=seed, draw=7, overrides=["network.radios=1", "network.channels=1"])
    assert len({(service.source, service.destination) for service in scenario.services}) == 7
    assert max_floor_scale(Network.of(scenario)) > 1.2


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_scaled_rates_give_demands_and_an_optimum_scaled_alike(imported, factor):
    def optimum(scale):
        scenario, _ = imported(f"from,to,mbps\na,b,{6 * scale}\nb,c,{9 * scale}\nc,d,{18 * scale}")
        return [*solve(scenario).rates_mbps.values(), *(service.demand_mbps for service in scenario.services)]

    assert optimum(factor) == pytest.approx([mbps * factor for mbps in optimum(1)], rel=1e-3)


@pytest.mark.parametrize("spacing", [None, 0.1, 300_000])
def test_interference_is_by_hops_where_distances_mean_nothing(imported, spacing):
    nodes = [{"id": name} | ({"x": n * spacing, "y": 0} if spacing else {}) for n, name in enumerate("abcd")]
    scenario, notes = imported(
        {"nodes": nodes, "links": [{"source": a, "target": b} for a, b in ("ab", "bc", "cd")]}
    )
    assert scenario.network.interference_hops == 2
    assert "drawing only" in notes
    assert distance(scenario, "a", "d") > 2.5 * distance(scenario, "a", "b") > 250
