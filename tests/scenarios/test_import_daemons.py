"""GML, and what olsrd and batadv-vis print."""

import json

import networkx as nx
import pytest

from scenarios import InputError

TXTINFO = """Table: Links
Local IP\tRemote IP\tHyst.\tLQ\tNLQ\tCost
10.0.0.1\t10.1.0.2\t0.00\t1.000\t0.500\t2.000

Table: Topology
Dest. IP\tLast hop IP\tLQ\tNLQ\tCost
10.1.0.2\t10.0.0.1\t1.000\t0.500\t2.000
10.0.0.3\t10.0.0.2\t1.000\t1.000\t0.100
10.0.0.3\t10.0.0.1\t0.000\t0.100\tINFINITE

Table: HNA
Destination\tGateway
10.7.0.0/24\t10.0.0.1
0.0.0.0/0\t10.0.0.3

Table: MID
IP address\tAliases
10.0.0.2\t10.2.0.2;10.1.0.2

Table: Routes
Destination\tGateway IP\tMetric\tETX\tInterface
0.0.0.0/0\t10.1.0.2\t2\t2.100\twlan0
"""


def jsoninfo(costs, nested):
    """Early versions give costs in 1024ths, and later ones nest a node's main address."""
    ends = [("10.0.0.1", "10.1.0.2"), ("10.0.0.2", "10.0.0.3"), ("10.0.0.1", "10.0.0.3")]
    main = {"ipAddress": "10.0.0.2"}
    return {
        "topology": [
            {"lastHopIP": u, "destinationIP": v, "linkQuality": 1.0, "tcEdgeCost": cost}
            for (u, v), cost in zip(ends, costs, strict=True)
        ],
        "mid": [({"main": main} if nested else main) | {"aliases": [{"ipAddress": "10.1.0.2"}]}],
        "hna": [
            {"destination": "10.7.0.0", "genmask": 24, "gateway": "10.0.0.1"},
            {"destination": "0.0.0.0", "genmask": 0, "gateway": "10.0.0.3"},
        ],
    }


EARLY = jsoninfo([2048, 102, 4194304], nested=False)


@pytest.mark.parametrize(
    "content",
    [
        TXTINFO,
        TXTINFO.replace("\t", "   ").replace("\n", "\r\n"),
        "HTTP/1.0 200 OK\r\nContent-type: text/plain\r\n\r\n" + TXTINFO,
        EARLY,
        {"data": [{key: table} for key, table in EARLY.items()]},
        "HTTP/1.1 200 OK\n\n" + json.dumps(jsoninfo([2.0, 0.099609, 4194304.0], nested=True)),
    ],
    ids=["txtinfo", "pasted", "http", "jsoninfo", "wrapped", "scaled"],
)
def test_olsrd_gives_links_cables_and_gateways(imported, content):
    scenario, _ = imported(content, traffic="internet")
    links = {e.sender[-1] + e.receiver[-1]: (e.mbps, e.wired) for e in scenario.links}
    assert links == {"12": (12, False), "21": (12, False), "23": (100, True), "32": (100, True)}
    uplinks = {node.id: node.uplink_mbps for node in scenario.nodes}
    assert uplinks == {"10.0.0.1": None, "10.0.0.2": None, "10.0.0.3": 50}


A, B, B2, C, CLIENT = (f"02:00:00:00:00:{end}" for end in ("0a", "0b", "1b", "0c", "ff"))
VIS_JSON = f"""{{ "primary" : "{A}" }}
{{ "router" : "{A}", "neighbor" : "{B2}", "label" : "2.000" }}
{{ "router" : "{A}", "gateway" : "{CLIENT}", "label" : "TT" }}
{{ "primary" : "{B}" }}
{{ "secondary" : "{B2}", "of" : "{B}" }}
{{ "router" : "{B2}", "neighbor" : "{A}", "label" : "1.500" }}
{{ "router" : "{B}", "neighbor" : "{C}", "label" : "1.000" }}
"""
VIS_DOT = f"""digraph {{
\tsubgraph "cluster_{A}" {{
\t\t"{A}"
\t}}
\t"{A}" -> "{B2}" [label="2.000"]
\t"{A}" -> "{CLIENT}" [label="TT"]
\tsubgraph "cluster_{B}" {{
\t\t"{B}"
\t\t"{B2}" [peripheries=2]
\t}}
\t"{B2}" -> "{A}" [label="1.500"]
\t"{B}" -> "{C}" [label="1.000"]
}}
"""
HEARD = [{"router": B2, "neighbor": A, "metric": "1.500"}, {"router": B, "neighbor": C, "metric": "1.000"}]
VIS_DOCUMENT = {
    "algorithm": 4,
    "vis": [
        {"primary": A, "neighbors": [{"router": A, "neighbor": B2, "metric": "2.000"}], "clients": [CLIENT]},
        {"primary": B, "secondary": [B2], "neighbors": HEARD, "clients": []},
    ],
}


@pytest.mark.parametrize("content", [VIS_JSON, VIS_DOT, VIS_DOCUMENT], ids=["json", "dot", "jsondoc"])
def test_batadv_vis_gives_a_node_for_each_router_and_none_for_clients(imported, content):
    scenario, notes = imported(content, gateway=[f"{B2}:20", C])
    assert {(e.sender, e.receiver): e.mbps for e in scenario.links} == {
        (A, B): 12,
        (B, A): 16,
        (B, C): 24,
        (C, B): 24,
    }
    assert {node.id: node.uplink_mbps for node in scenario.nodes} == {A: None, B: 20, C: 50}
    assert f"each taken for a node: '{C}'" in notes


ZOO = """# a comment
Creator "by [hand]"
graph
[
  node [ id 0 label "K&#246;ln" Longitude 7.0 Latitude 51.0 graphics [ x 5 y 5 ] ]
  node [ id 1 label "None" ]
  node [ id 2 label "None" Longitude 7.0 Latitude 51.001 ]
  edge [ source 0 target 1 LinkSpeedRaw 1.0E7 LinkType "Fibre" LinkLabel "10 Mb/s # fibre" ]
  edge [ source 0 target 1 LinkSpeedRaw 2.0E7 ]
  edge [ source 1 target 2 LinkSpeedRaw 5000000 ]
]"""


def test_gml_may_repeat_labels_and_edges(imported):
    scenario, _ = imported(ZOO, service="Köln:2:1:0.5")
    assert {e.sender + e.receiver: e.mbps for e in scenario.links} == {"01": 20, "10": 20, "12": 5, "21": 5}
    assert scenario.services[0].source == "0"
    assert scenario.nodes[2].y - scenario.nodes[0].y == pytest.approx(111.2, abs=0.2)


def test_gml_as_networkx_writes_it_keeps_names_positions_and_directions(imported):
    graph = nx.DiGraph([("1", "0", {"mbps": [6, 9]}), ("0", "é", {"mbps": 50, "wired": True})])
    nx.set_node_attributes(graph, {"1": (0, 0), "0": (100, 0), "é": (100, 50)}, "pos")
    scenario, _ = imported("\n".join(nx.generate_gml(graph)))
    assert [(n.id, n.x, n.y) for n in scenario.nodes] == [("1", 0, 0), ("0", 100, 0), ("é", 100, 50)]
    links = [(e.sender, e.receiver, e.mbps, e.wired) for e in scenario.links]
    assert links == [("1", "0", (6, 9), False), ("0", "é", 50, True)]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (ZOO[:-1], "never closed"),
        (ZOO + "\n]", "line 12 has ']'"),
        (ZOO.replace("id 1 ", ""), "line 6: the node's id is missing"),
        (ZOO.replace("id 1", "id 0"), "repeated node id '0', at line 5 and line 6"),
        ("graph [" + "node [" * 10_001, "too many nodes"),
        (TXTINFO.split("\n\n")[0], "no topology; ask the plug-in for /all"),
        ({"systemTime": 1, "links": []}, "no topology"),
        (TXTINFO.replace("0.100\n", "fast\n"), "line 8: etx must be a number, not 'fast'"),
        (TXTINFO.replace("\t1.000\t0.100\n", "\n"), "line 8 has"),
        (VIS_JSON[:-10], "line 7, .* is not as batadv-vis prints it"),
        (VIS_DOT.replace("2.000", "-2"), "line 5: the metric must be"),
        ({"vis": [{"primary": A}]}, "no neighbours"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_damaged_file_says_where(imported, content, words):
    with pytest.raises(InputError, match=words):
        imported(content)
