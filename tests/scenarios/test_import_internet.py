"""Gateways, cables and a download for every home."""

import json

import networkx as nx
import pytest

from protocols.central import max_floor_scale, solve
from scenarios import InputError, Network, from_networkx, import_file, load, to_networkx
from tests.support import fairmesh, outside


def city(links, gateways="", offline=""):
    """A map with links such as `ab:vpn`; a link with no type is radio."""
    listed = [(*text.partition(":")[0], text.partition(":")[2] or "wifi") for text in links.split()]
    names = sorted({name for link in listed for name in link[:2]} - {"?"})
    return {
        "nodes": [
            {"node_id": n, "is_gateway": n in gateways, "is_online": n not in offline, "gateway": "1"}
            for n in names
        ],
        "links": [{"source": u, "target": v, "type": kind, "source_tq": 1} for u, v, kind in listed],
    }


def uplinks(scenario):
    return {node.id: node.uplink_mbps for node in scenario.nodes if node.uplink_mbps}


def homes(scenario):
    return "".join(service.destination for service in scenario.services if service.source == "internet")


def test_a_cable_stays_a_cable_and_each_home_gets_a_download_named_after_it(imported, export):
    scenario, notes = imported(export("cable-and-gateway.json"), traffic="internet")
    assert [(e.sender, e.receiver, e.mbps) for e in scenario.links if e.wired] == [
        ("b", "c", 100),
        ("c", "b", 100),
    ]
    assert (uplinks(scenario), homes(scenario)) == ({"a": 50}, "bcd")
    assert [(s.id, s.demand_mbps, s.qos) for s in scenario.services] == [(f"roof-{n}", 5, 0.1) for n in "bcd"]
    assert all(words in notes for words in ("uplink of 50 Mb/s", "demand of 5 Mb/s", "floor of 0.5 Mb/s"))


def test_the_router_with_a_tunnel_is_the_gateway_and_not_its_server(imported, export):
    scenario, notes = imported(export("vpn-uplink.json"), traffic="internet")
    assert (len(scenario.nodes), uplinks(scenario), homes(scenario)) == (3, {"a": 50}, "bc")
    assert "gateway server outside the mesh: 'server'" in notes


@pytest.mark.parametrize(
    ("document", "gateways", "expected"),
    [
        (city("ab bc de ef fg hi", "ah"), "ah", "bci"),
        (city("ab sa:vpn st:other tc:vpn cd et:vpn", "st"), "ac", "bd"),
        (city("ab bc a?:vpn"), "a", "bc"),
        (city("ab bc as:vpn ct:vpn", "st", offline="t"), "a", "bc"),
        (city("ab bc ac:vpn", "a"), "ac", "b"),
        (city("ab bc bc:other ac:vpn", "b"), "b", "ac"),
    ],
    ids=["islands", "two-servers", "unlisted-server", "offline-server", "router-serves", "plain-tunnel"],
)
def test_gateways_are_found_and_their_islands_kept(imported, document, gateways, expected):
    scenario, _ = imported(document, traffic="internet")
    assert ("".join(uplinks(scenario)), homes(scenario)) == (gateways, expected)
    assert len(scenario.nodes) == len(gateways + expected)


@pytest.mark.parametrize(
    "node",
    [
        {"local_addresses": ["::/0"]},
        {"properties": {"hna": ["0.0.0.0/0"]}},
        {"properties": {"gateway": True}},
    ],
)
def test_a_netjson_node_may_show_that_it_is_a_gateway(imported, node):
    nodes = [{"id": "a", "local_addresses": ["10.0.0.0/8"]}, {"id": "b", **node}]
    document = {"type": "NetworkGraph", "nodes": nodes, "links": [{"source": "a", "target": "b"}]}
    assert uplinks(imported(document, traffic="internet")[0]) == {"b": 50}


def test_tables_state_gateways_and_cables(imported, write):
    nodes = "id,Gateway,Uplink (Mbit/s)\na,yes,\nb,no,\nc,,8\nd,,"
    links = write("from,to,type,mbps\na,b,Ethernet,1000\nb,c,wifi,6\nc,d,wifi,6", "links")
    scenario, _ = imported(nodes, links=links, traffic="internet", uplink_mbps=20)
    assert (uplinks(scenario), homes(scenario)) == ({"a": 20, "c": 8}, "bd")
    assert [link.mbps for link in scenario.links if link.wired] == [1000, 1000]
    assert uplinks(imported("from,to,mbps\nInternet,a,16\na,b,6", traffic="internet")[0]) == {"a": 16}


def test_named_gateways_replace_those_of_the_file(imported):
    scenario, notes = imported(city("ab bc cd", "a"), traffic="internet", gateway=["C:2,5", "d"])
    assert (uplinks(scenario), homes(scenario)) == ({"c": 2.5, "d": 50}, "ab")
    assert "--gateway does not name: 'a'" in notes


def test_given_services_stand_beside_the_downloads_or_alone(imported):
    document, upload = city("ab bc", "a"), "c:internet:1:0"
    assert [s.id for s in imported(document, traffic="internet", service=upload)[0].services] == [
        "s1",
        "b",
        "c",
    ]
    scenario, _ = imported(document, service=upload)
    assert ([s.destination for s in scenario.services], uplinks(scenario)) == (["internet"], {"a": 50})


def test_a_node_that_no_gateway_reaches_gets_no_download(imported):
    scenario, notes = imported(city("ab cb", "a"), traffic="internet", directed=True)
    assert homes(scenario) == "b"
    assert "no gateway reaches, with no download: 'c'" in notes


@pytest.mark.parametrize(
    ("document", "gateway", "words"),
    [
        (city("ab"), [], r"shows no gateway.*--gateway NODE\[:MBPS\]"),
        (city("ab bc", "a", offline="a"), [], r"every gateway is offline \('a'\)"),
        (city("ab cs:vpn", "s"), [], r"no gateway has a usable link \('c'\)"),
        (city("ab", "ab"), [], "no gateway has a link to a home"),
        (city("ab"), ["z:5"], "--gateway 'z:5': unknown node 'z'"),
        (city("ab"), ["a:fast"], "write NODE or NODE:MBPS"),
        (city("ab"), ["a:0"], "the uplink must be"),
        (city("ab"), ["a:nan"], "the uplink must be"),
    ],
)
def test_a_mesh_with_no_way_out_says_what_to_do(imported, document, gateway, words):
    with pytest.raises(InputError, match=words):
        imported(document, traffic="internet", gateway=gateway)


@pytest.mark.parametrize(("uplink", "floor"), [(50, 0.45), (1, 0.15)])
def test_floors_are_lowered_to_half_of_what_surely_fits(imported, uplink, floor):
    """On one channel the three links carry 3, 2 and 1 downloads, so each can have 5.6 / 6 Mb/s."""
    links = "from,to,mbps\na,b,5.6\nb,c,5.6\nc,d,5.6"
    scenario, _ = imported(links, gateway=f"a:{uplink}", overrides=["network.channels=1"])
    assert [s.qos * s.demand_mbps for s in scenario.services] == pytest.approx([floor] * 3)


def test_the_rates_of_an_imported_mesh_are_those_worked_out_by_hand(imported, export):
    """All three downloads cross a–b and one crosses c–d, in one air of 24 Mb/s: b + c + 2d = 24."""
    options = {"traffic": "internet", "overrides": ["network.channels=1"]}
    rates = solve(imported(export("cable-and-gateway.json"), **options)[0]).rates_mbps
    assert rates == pytest.approx({"roof-b": 8, "roof-c": 8, "roof-d": 4}, rel=1e-3)


@pytest.mark.parametrize("through_json", [False, True])
def test_cables_and_gateways_come_back_from_networkx(imported, export, through_json):
    scenario, _ = imported(export("cable-and-gateway.json"), gateway="a:7")
    graph = to_networkx(scenario)
    assert (graph.nodes["a"]["uplink_mbps"], graph.edges["b", "c"]["wired"]) == (7, True)
    back = imported(nx.node_link_data(graph, edges="edges"))[0] if through_json else from_networkx(graph)
    assert (back.nodes, set(back.links), back.services) == (
        scenario.nodes,
        set(scenario.links),
        scenario.services,
    )


def test_the_command_writes_a_scenario_that_loads(write, export, tmp_path):
    source, out = write(export("cable-and-gateway.json")), tmp_path / "city.toml"
    done = fairmesh(
        "import", source, "--traffic", "internet", "--gateway", "roof-a:30", "--out", out, "--json"
    )
    assert [json.loads(done.stdout)[key] for key in ("nodes", "cables", "gateways", "services")] == [
        4,
        1,
        1,
        3,
    ]
    assert uplinks(load(out)) == {"a": 30}


def test_leipzig_keeps_its_cables_and_its_floors_fit():
    scenario = import_file(outside("real/leipzig.meshviewer.json"), traffic="internet")
    assert (len(scenario.nodes), len(scenario.links)) == (144, 2 * 290)
    assert len(scenario.services) + len(uplinks(scenario)) == 144
    assert max_floor_scale(Network.of(scenario)) >= 2
