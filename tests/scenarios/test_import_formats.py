"""Every format is told from its content and gives the same scenario for the same network."""

import json
import math

import networkx as nx
import pytest

from scenarios import InputError, Network, from_networkx, import_file, load, to_networkx
from tests.support import case, fairmesh, outside

NODES = [("Café", 0.5, 0), ("7", 120.5, 0), ("c", 120.5, 90)]
LINKS = [("Café", "7", 5.5), ("7", "c", 11)]
NETJSON = {
    "type": "NetworkGraph",
    "nodes": [{"id": name, "properties": {"x": x, "y": y}} for name, x, y in NODES],
    "links": [{"source": u, "target": v, "cost": 1, "properties": {"mbps": mbps}} for u, v, mbps in LINKS],
}
NODE_LINK = [{"id": "Café", "pos": [0.5, 0]}, {"id": 7, "pos": [120.5, 0]}, {"id": "c", "pos": [120.5, 90]}]
EDGES = [{"source": "Café", "target": 7, "capacity": 5.5}, {"source": 7.0, "target": "c", "kbps": 11_000}]
BY_PLACE = [{"source": 0, "target": 1, "mbps": 5.5}, {"source": 1, "target": 2, "mbps": 11}]
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="node" attr.name="X"/><key id="d1" for="node" attr.name="Y"><default>0</default></key>
<key id="d2" for="edge" attr.name="LinkSpeedRaw"/><key id="d3" for="edge" attr.name="x"/>
<graph edgedefault="undirected">
<node id="Café"><data key="d0">0.5</data></node><node id="7"><data key="d0">120.5</data></node>
<node id="c"><data key="d0">120.5</data><data key="d1">90</data></node>
<edge source="Café" target="7"><data key="d2">5.5e6</data></edge>
<edge source="7" target="c"><data key="d2">11e6</data></edge>
</graph></graphml>"""


def assert_is_the_network(scenario):
    assert [(node.id, node.x, node.y) for node in scenario.nodes] == NODES
    both_ways = LINKS + [(v, u, mbps) for u, v, mbps in LINKS]
    assert sorted((link.sender, link.receiver, link.mbps) for link in scenario.links) == sorted(both_ways)
    assert (scenario.network.range_m, scenario.network.interference_hops) == (0, None)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "content",
    [
        NETJSON,
        {"type": "NetworkCollection", "collection": [{"type": "DeviceConfiguration"}, NETJSON]},
        {"nodes": NODE_LINK, "links": EDGES},
        {"nodes": NODE_LINK, "edges": EDGES},
        {"nodes": NODE_LINK, "links": BY_PLACE},
        GRAPHML,
    ],
    ids=["netjson", "collection", "links", "edges", "by-place", "graphml"],
)
def test_each_format_gives_the_network(imported, content, encoding):
    text = content if isinstance(content, str) else json.dumps(content, ensure_ascii=False, indent=1)
    assert_is_the_network(imported(text.replace("\n", "\r\n").encode(encoding))[0])


def test_graphml_is_read_in_the_encoding_that_it_declares(imported):
    text = GRAPHML.replace("UTF-8", "windows-1250").replace("Café", "Łódź")
    assert imported(text.encode("cp1250"))[0].nodes[0].id == "Łódź"


def test_spreadsheets_of_nodes_links_and_services_give_the_network(imported, write):
    nodes = "Our mesh;;\r\n\r\n Name ;X (m);Y (m);Owner\r\nCafé;0,5;0;me\r\n;;\r\n7;120,5;0\r\nc;120,5;90\r\n"
    links = write("Source\tTarget\tRate (Mbit/s)\ncafé\t7.0\t5.5\n007\tc\t11\n".encode("utf-16"), "links")
    services = write("from,to,demand_mbps,QoS,weight\nCafé,c,2,25%,3\n", "services")
    scenario, notes = imported(nodes.encode("cp1252"), links=links, services=services)
    assert_is_the_network(scenario)
    assert [(s.id, s.source, s.qos, s.weight) for s in scenario.services] == [("s1", "Café", 0.25, 3)]
    assert "'Owner'" in notes


def test_nodes_alone_are_linked_by_range(imported):
    table = "id,x,y,radios\na,0,0,3\nb,250,0,\nc,600,0,1\nd,,,"
    scenario, notes = imported(table)
    assert [(node.id, node.radios) for node in scenario.nodes] == [("a", 3), ("b", None)]
    assert (scenario.links, scenario.network.range_m) == (None, 250)
    assert "neither position nor link: 'd'" in notes
    assert len(imported(table, overrides=["network.range_m=400"])[0].nodes) == 3


def test_a_directed_graph_stays_directed_unless_the_user_says_otherwise(imported):
    directed = GRAPHML.replace('"undirected"', '"directed"')
    assert len(imported(directed)[0].links) == 2
    assert_is_the_network(imported(directed, directed=False)[0])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("Dear all,\nhere is the map.", "not a known format"),
        ('{"nodes": [', "not valid JSON.*line 1"),
        ([1, 2], "a list"),
        ({"features": []}, "no 'nodes'"),
        ({"nodes": []}, "no nodes"),
        ({"nodes": [3]}, r"nodes\[0\] must be an object"),
        ({"nodes": [{"nodeinfo": {}}]}, "meshviewer.json"),
        ({"nodes": NODE_LINK, "links": [{"source": 7}]}, r"links\[0\]: its target is missing"),
        ({"nodes": NODE_LINK, "links": [EDGES[0] | {"capacity": -1}]}, r"links\[0\].*not -1"),
        ({"nodes": NODE_LINK, "links": [{"source": "p", "target": "q"}]}, "no link joins.*'p', 'q'"),
        ("<html></html>", "not GraphML"),
        ("<graphml><graph>", "not valid XML"),
        ("id\na\nb", "neither links nor positions"),
        ("id,x\na,1", "columns 'y'"),
        ("id,x,y\na,0,0\nb,900,0", "network.range_m"),
        ("id,lat,lon\na,513401,12", "line 2: latitude '513401'"),
        ("nodes = []", "a scenario already"),
    ],
)
def test_a_file_that_cannot_be_imported_says_why(imported, content, words):
    with pytest.raises(InputError, match=words):
        imported(content)


@pytest.mark.parametrize("source", ["toy", "ring", "grid", "faults", case("mixed-radios")])
@pytest.mark.parametrize("through_json", [False, True])
def test_a_scenario_comes_back_from_networkx(imported, source, through_json):
    def facts(scenario):
        network = Network.of(scenario)
        links = dict(zip(network.topology.links, network.link_mbps, strict=True))
        return (
            scenario.name,
            scenario.nodes,
            links,
            scenario.services,
            scenario.events,
            scenario.network,
            scenario.medium,
        )

    scenario = load(source, ["medium.loss=0.1"])
    graph = to_networkx(scenario)
    back = imported(nx.node_link_data(graph, edges="edges"))[0] if through_json else from_networkx(graph)
    assert facts(back) == facts(scenario)


def test_a_plain_networkx_graph_becomes_a_scenario():
    graph = nx.grid_2d_graph(3, 3)
    nx.set_edge_attributes(graph, 5, "weight")
    scenario = from_networkx(graph, metric="mbps", service="(0, 0):(2, 2):1:0.5")
    assert nx.is_isomorphic(to_networkx(scenario), graph.to_directed())
    assert {link.mbps for link in scenario.links} == {5}
    assert (
        min(math.dist((a.x, a.y), (b.x, b.y)) for a in scenario.nodes for b in scenario.nodes if a != b) > 150
    )


@pytest.mark.parametrize(
    ("name", "nodes", "pairs", "diameter", "hops"),
    [
        ("leipzig.meshviewer.json", 87, 198, 16, None),
        ("ninux-rome.netjson.json", 141, 185, 22, 2),
        ("geant2012.graphml", 40, 61, 8, 2),
    ],
)
def test_a_real_network_agrees_with_its_published_facts(name, nodes, pairs, diameter, hops):
    scenario = import_file(outside(f"real/{name}"))
    graph = to_networkx(scenario).to_undirected()
    assert (len(graph), graph.number_of_edges(), nx.diameter(graph)) == (nodes, pairs, diameter)
    assert scenario.network.interference_hops == hops


def test_the_command_reports_counts_and_notes_and_keeps_them_in_the_file(write, tmp_path):
    source, out = (
        write(NETJSON | {"links": [*NETJSON["links"], {"source": "c", "target": "ghost"}]}),
        tmp_path / "o",
    )
    done = fairmesh("import", source, "--out", out, "--json")
    report = json.loads(done.stdout)
    assert [report[key] for key in ("format", "nodes", "pairs", "links")] == ["netjson", 3, 2, 4]
    assert all("'ghost'" in text for text in (report["dropped"][0], done.stderr, out.read_text("utf-8")))
    assert_is_the_network(load(out))


def test_the_command_never_writes_over_its_input(write):
    source = write(NETJSON)
    assert fairmesh("import", source, "--out", source, "--force").returncode == 2
    assert json.loads(source.read_text()) == NETJSON
