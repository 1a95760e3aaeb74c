"""Exports that are easy to misread, each with its right reading, and others of the same kind."""

import json
import math

import pytest

from scenarios import InputError, Network


def pairs(scenario):
    """Each linked pair, with the rate from its first node in the alphabet."""
    network = Network.of(scenario)
    ids, links = network.topology.ids, zip(network.topology.links, network.link_mbps, strict=True)
    return {f"{ids[u]}-{ids[v]}": mbps[0] for (u, v), mbps in links if ids[u] < ids[v]}


def cables(scenario):
    return sorted(link.sender + link.receiver for link in scenario.links if link.wired)


def graph(*links, metric="ETX", nodes=()):
    return {
        "type": "NetworkGraph",
        "metric": metric,
        "nodes": [*({"id": name} for name in "abc"), *nodes],
        "links": [{"source": u, "target": v, "cost": cost, "properties": more} for u, v, cost, more in links],
    }


@pytest.mark.parametrize(
    ("name", "expected", "note"),
    [
        ("tq-zero-both-ways.json", {"a-b": 24, "b-c": 24}, "as dead: 'a–c'"),
        ("link-down.json", {"a-b": 24, "b-c": 24}, "is down: 'a–c'"),
        ("offline-relay.json", {"a-b": 24, "b-c": 24, "c-d": 24}, "keeps them): 'off'"),
        ("etx-1024.json", {"a-b": 24, "b-c": 12}, "ETX × 1024"),
        ("etx-ffeth.json", {"a-b": 100, "b-c": 12}, "marks Ethernet"),
        ("olsrv2.json", {"a-b": 53.7, "b-c": 6.0}, "'10.9.0.0/24'"),
        ("three.gml", {"a-b": 12, "b-c": 12}, "no reported rate"),
        ("degrees-in-xy.csv", {f"n{n}-n{n + 1}": 12 for n in range(5)}, "longitude and latitude"),
    ],
)
def test_a_sample_is_read_rightly_and_the_notes_say_how(imported, export, name, expected, note):
    scenario, notes = imported(export(name))
    assert pairs(scenario) == expected
    assert {node.id for node in scenario.nodes} == {end for pair in expected for end in pair.split("-")}
    assert note in notes


def test_a_quality_of_zero_in_each_of_two_listings_is_a_dead_link(imported):
    links = [("a", "b", 0.5, {}), ("b", "c", 0, {}), ("a", "c", 0, {}), ("c", "a", 0, {})]
    assert pairs(imported(graph(*links, metric="TQ"))[0]) == {"a-b": 12, "b-c": 12}


def test_a_map_that_reports_no_quality_at_all_keeps_its_links(imported, export):
    assert len(pairs(imported(export("tq-zero-both-ways.json").replace(b'_tq": 1', b'_tq": 0'))[0])) == 3


def test_a_link_or_node_that_is_down_is_dropped_in_a_table_too(imported, write):
    links = write("from,to,Status\na,b,up\nb,c,\na,c,DOWN\nc,d,up", "links")
    assert list(pairs(imported("id,online\na,yes\nb,\nc,TRUE\nd,FALSE", links=links)[0])) == ["a-b", "b-c"]


def test_an_offline_node_is_kept_on_request(imported, export):
    assert len(pairs(imported(export("offline-relay.json"), keep_offline=True)[0])) == 5
    with pytest.raises(InputError, match="'roof-off' is offline; --keep-offline"):
        imported(export("offline-relay.json"), service="a:roof-off:1:0.5")


def test_a_host_name_stands_for_its_node_where_it_is_unique(imported, export):
    text = export("names-not-ids.json")
    (service,) = imported(text, service="roof-02aa01:Roof-02AA03:1:0.5")[0].services
    assert (service.source, service.destination) == ("02aa01", "02aa03")
    with pytest.raises(InputError, match="'roof-02aa01' could be any of '02aa01', '02aa02'"):
        imported(text.replace(b"roof-02aa02", b"roof-02aa01"), service="roof-02aa01:02aa03:1:0.5")
    with pytest.raises(InputError, match="did you mean 'roof-02aa03'"):
        imported(text, service="02aa01:rof-02aa03:1:0.5")


@pytest.mark.parametrize(
    ("costs", "expected", "wired"),
    [
        ((1536, 4096), {"a-b": 16, "b-c": 6}, []),
        ((1024, 4194304), {"a-b": 24}, []),
        ((102, 3072), {"a-b": 100, "b-c": 8}, ["ab", "ba"]),
        ((0.099609375, 0.5), {"a-b": 100, "b-c": 24}, ["ab", "ba"]),
        ((2, 1024), {"a-b": 12}, []),
    ],
)
def test_the_scale_of_an_etx_is_told_from_all_the_costs(imported, costs, expected, wired):
    scenario, _ = imported(graph(("a", "b", costs[0], {}), ("b", "c", costs[1], {})))
    assert (pairs(scenario), cables(scenario)) == (expected, wired)


def test_olsrv2_gives_each_direction_its_rate_and_a_default_route_makes_a_gateway(imported):
    nodes = [
        {"id": "id_c_1", "label": "10.0.0.3 - 0.0.0.0/0", "properties": {"type": "attached"}},
        {"id": "id_a_2", "label": "10.0.0.1 - 10.0.0.0/8", "properties": {"type": "lan"}},
    ]
    links = [("a", "b", 2147, {"in_cost": 215}), ("b", "c", 40, {}), ("a", "c", 0xFFFF00, {})]
    links += [("c", "id_c_1", 1, {"type": "attached"}), ("a", "id_a_2", 1, {"type": "lan"})]
    scenario, _ = imported(graph(*links, metric="ff_dat_metric", nodes=nodes), traffic="internet")
    rates = {link.sender + link.receiver: link.mbps for link in scenario.links}
    assert rates == {"ab": 1.0, "ba": 9.99, "bc": 53.7, "cb": 53.7}
    assert [(node.id, node.uplink_mbps) for node in scenario.nodes] == [("a", None), ("b", None), ("c", 50)]


@pytest.mark.parametrize("name", ["name-two-spellings.csv", "name-nbsp.csv"])
def test_a_place_typed_in_two_ways_is_one_node(imported, export, name):
    scenario, notes = imported(export(name))
    assert [len(others) for others in Network.of(scenario).topology.neighbours] == [2, 2, 2, 2]
    assert "merged: 1 other name" in notes


@pytest.mark.parametrize(
    ("one", "other", "nodes"),
    [
        ("Café", "CAFE\u0301", 3),
        ("Straße 1", "strasse1", 3),
        ("ｍｉｌｌ", "mi\u200bll", 3),
        ("n 1 11", "n 11 1", 4),
        ("cafe", "café", 4),
    ],
)
def test_only_case_spaces_and_unicode_form_are_ignored(imported, one, other, nodes):
    assert len(imported(f"from,to\nx,{one}\n{other},y\nx,y")[0].nodes) == nodes


def test_two_spellings_that_a_link_joins_are_two_nodes(imported):
    assert list(pairs(imported("from,to\nA,a\na,b")[0])) == ["A-a", "a-b"]


@pytest.mark.parametrize(
    ("first", "second", "xy", "metres"),
    [
        ((8, 50), (8, 50.0018), None, 200.2),
        ((-122.4, 37.8), (-122.4, 37.8018), None, 200.2),
        ((-33.9, 151.2), (-33.8982, 151.2), None, 200.2),
        ((60, 8), (60, 8.0036), "lat-lon", 200.2),
        ((8, 50), (8, 54), None, 4),
        ((8, 50), (8, 50.25), "metres", 0.25),
    ],
)
def test_degrees_under_pos_are_told_from_metres(imported, first, second, xy, metres):
    nodes = [{"id": "a", "pos": first}, {"id": "b", "pos": second}]
    a, b = imported({"nodes": nodes}, xy=xy)[0].nodes
    assert math.dist((a.x, a.y), (b.x, b.y)) == pytest.approx(metres, abs=0.11)


@pytest.mark.parametrize("table", ["id,x,y\na,0,0\nb,90,0\nTotal,90,0", "from,to,mbps\na,b,12\nSum:,,12"])
def test_a_spreadsheets_row_of_totals_is_no_node(imported, table):
    scenario, notes = imported(table)
    assert pairs(scenario) == {"a-b": 12}
    assert "a row of totals" in notes


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ('<?xml version="1.0"?>\n<cnml version="0.1"><network/></cnml>', "CNML"),
        ("<gexf><graph/></gexf>", "GEXF"),
        ("<kml><Document/></kml>", "KML"),
        (json.dumps({"type": "FeatureCollection", "features": []}), "GeoJSON"),
        (json.dumps({"type": "NetworkRoutes", "metric": "ETX", "routes": []}), "NetJSON with no graph"),
        (json.dumps([{"name": "a", "links": [{"name": "b", "rxRate": 100}]}]), "BMX6"),
        ("OpenVPN CLIENT LIST\nUpdated,today\nCommon Name,Real Address", "OpenVPN"),
        (f"wg0\t{'A' * 43}=\t{'B' * 43}=\t51820\toff", "WireGuard"),
        ("[B.A.T.M.A.N. adv 2016.2, MainIF/MAC: mesh0]\n  Originator last-seen", "batctl"),
        ('*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2', "Pajek"),
        ("?SNDlib native format; type: network; version: 1.0\nNODES (\n)", "SNDlib"),
        ("digraph mesh {\n graph [rankdir=LR];\n a -> b\n}", "Graphviz DOT"),
    ],
)
def test_a_known_format_that_is_not_read_is_named(imported, content, name):
    with pytest.raises(InputError, match=f"this is .*{name}.*does not read; "):
        imported(content)
