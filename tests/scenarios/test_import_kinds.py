"""Kinds of export whose numbers and words are easy to misread: a sample of each, and others like it."""

import gzip
import json
from pathlib import Path

import pytest

from scenarios import InputError, Network, from_networkx, import_file, override, to_networkx

EXPORTS = Path(__file__).parent / "exports"


def internet(name, **options):
    notes = []
    scenario = import_file(EXPORTS / name, traffic="internet", on_note=notes.append, **options)
    return scenario, "\n".join(notes)


def sample(name):
    return json.loads((EXPORTS / name).read_text())


def rates(scenario):
    """The rate of each directed link, sorted by the ids of its ends."""
    network = Network.of(scenario)
    ends = [(network.topology.ids[u], network.topology.ids[v]) for u, v in network.topology.links]
    return [mbps[0] for _, mbps in sorted(zip(ends, network.link_mbps, strict=True))]


def both_ways(*chain):
    return pytest.approx([mbps for mbps in chain for _ in range(2)], abs=0.051)


def uplinks(scenario):
    return {node.name or node.id: node.uplink_mbps for node in scenario.nodes if node.uplink_mbps}


DOT = {"10.44.1.7": 50}
SAMPLES = [
    ("olsrv2-no-speed.json", {}, both_ways(23.9, 23.9, 12), {"10.83.1.1": 50}, "knows no speed"),
    ("olsrv2-second-graph.json", {}, both_ways(53.7, 17.9, 5.97), {"fd3b:12::1": 50}, "'ipv4_0'"),
    ("olsr-gateway-speed.json", {}, both_ways(24, 19.2, 24), {"10.71.0.1": 2, "10.71.0.4": 80}, "0.5 up"),
    ("olsr-ipv6-gateway.txt", {}, both_ways(24, 12, 24), {"fd71:c0::1": 50, "fd71:c0::4": 50}, ""),
    ("olsr-vtime.txt", {"gateway": "10.1.0.1"}, both_ways(12, 24), {"10.0.0.1": 50}, ""),
    ("olsr-dot-draw.dot", {}, both_ways(100, 12, 6), DOT, "'10.45.3.0/29'"),
    ("olsr-dot-draw-converted.graphml", {}, both_ways(100, 12, 6), DOT, "labels are ETX"),
    ("server-link-other.json", {}, both_ways(24, 12), {"dairy": 50, "smithy": 50}, "tunnel: 'smithy"),
    ("uplink-by-nexthop.json", {}, both_ways(24, 12, 100), {"orchard": 50}, "gateway_nexthop"),
    ("own-uplink-only.json", {}, both_ways(24), {"vicarage": 50}, "no mesh neighbour: 'toll-house"),
    ("status-planned.json", {"gateway": "11"}, both_ways(100, 12, 12), {"11": 50}, "planned: '11–14'"),
    ("link-loss.csv", {"gateway": "roof"}, [2, 2, 20, 20, 20, 20], {"roof": 50}, "that share less"),
    ("yanic-babel.json", {"gateway": "a"}, both_ways(24, 6, 2.4), {"a": 50}, "Babel"),
    ("netdiff-tiny-etx.json", {"gateway": "a"}, both_ways(24, 6, 0.96), {"a": 50}, "netdiff"),
    (
        "libremesh-links.json",
        {"gateway": "escuela"},
        [26, 6.5, 130, 39, 117, 13],
        {"escuela": 50},
        "'channel'",
    ),
    ("name-nbsp-lost.csv", {}, both_ways(12, 12, 12), {"Corn Exchange": 40}, ""),
    (
        "two-file-nodes.json",
        {"links": EXPORTS / "two-file-graph.json"},
        both_ways(19.2, 12),
        {"hayloft": 50},
        "",
    ),
    (
        "two-file-graph.json",
        {"links": EXPORTS / "two-file-nodes.json"},
        both_ways(19.2, 12),
        {"hayloft": 50},
        "",
    ),
]


@pytest.mark.parametrize(
    ("name", "options", "mbps", "gateways", "note"), SAMPLES, ids=[s[0] for s in SAMPLES]
)
def test_a_sample_has_its_rates_and_gateways_and_the_notes_say_how(name, options, mbps, gateways, note):
    scenario, notes = internet(name, **options)
    assert rates(scenario) == mbps
    assert uplinks(scenario) == gateways
    assert note in notes


def test_a_gzipped_or_pasted_export_reads_as_the_plain_one(imported, export):
    plain = export("yanic-babel.json")
    assert imported(gzip.compress(plain)) == imported(plain)
    assert imported(b"```json\n// saved on Monday\n" + plain + b"\n```\n") == imported(plain)


def test_whatever_is_not_used_or_not_understood_is_named(imported):
    nodes = [{"id": "a", "status": "No Reply", "speed": 100}, {"id": "b", "state": "Under-Construction"}]
    nodes += [{"id": "c", "online": "maybe"}, {"id": "d", "status": "Installed"}]
    links = [
        {"from": "a", "to": "c", "status": "60GHz", "properties": {"phy_rate": 866}},
        {"from": "c", "to": "d", "type": "laser", "mbps": 10, "capacity": 99, "label": "north"},
        {"from": "a", "to": "d", "status": "VPN"},
        {"from": "d", "to": "a", "link_status": "Building"},
    ]
    scenario, notes = imported({"nodes": nodes, "links": links})
    assert rates(scenario) == [10] * 4
    for said in (
        "nodes are not used: 'speed'",
        "links are not used: 'phy_rate', 'rate', 'label'",
        "working: 'no reply' (1 node), 'maybe' (1 node)",
        "working: '60ghz' (1 link)",
        "radio: 'laser' (1 link)",
        "marked under construction (--keep-offline keeps them): 'b'",
        "status is building: 'd–a'",
        "1 of type 'vpn'",
    ):
        assert said in notes


def test_loss_lowers_a_rate_once_and_a_percentage_needs_its_sign(imported):
    scenario, notes = imported(
        "from,to,mbps,etx,loss,delay_ms\na,b,20,,25%,3\nb,c,,2,0.5,\nc,d,,,0.5,\nd,e,9,,1,\n"
    )
    assert rates(scenario) == both_ways(15, 12, 12)
    assert "delay_ms delays control frames only" in notes
    assert from_networkx(to_networkx(scenario)).links == scenario.links
    with pytest.raises(InputError, match="line 2: loss is a share from 0 to 1, not 5"):
        imported("from,to,loss\na,b,5\n")


def test_olsrv2_links_with_and_without_a_speed_can_be_mixed(imported):
    document = sample("olsrv2-no-speed.json")
    document["links"][:2] = [document["links"][0] | {"cost": 2**22, "properties": {"in_cost": 40}}]
    assert rates(imported(document)[0])[:4] == pytest.approx([12, 53.7, 23.9, 23.9], abs=0.05)


def test_a_graph_of_a_collection_can_be_chosen():
    assert len(internet("olsrv2-second-graph.json", graph="ipv6_0")[0].nodes) == 4
    with pytest.raises(InputError, match="the collection has 'ipv4_0', 'ipv6_0'"):
        internet("olsrv2-second-graph.json", graph="ipv5")


def test_gateway_speeds_are_read_in_every_form_and_the_default_is_doubted(imported, export):
    document = sample("olsr-gateway-speed.json")
    document["gateways"] = [{"ipAddress": "10.71.0.1", "uplinkSpeed": 120, "downlinkSpeed": 1000}]
    document["hna"][1] |= {"destination": "::ffff:0.0.0.0", "genmask": 96}
    scenario, notes = imported(document, traffic="internet")
    assert uplinks(scenario) == {"10.71.0.1": 1, "10.71.0.4": 50}
    assert "never set (--gateway NODE:MBPS): '10.71.0.1'" in notes
    table = "Table: Gateways\nStatus\tGateway IP\tETX\tHopcnt\tUplink\tDownlnk\tIPv4\tIPv6\tPrefix\n"
    table += "s- \t10.0.0.3\t3.000\t2\t900\t16000\tipv4(n)\t-\t-\n"
    assert uplinks(imported(export("olsr-vtime.txt").decode() + table, traffic="internet")[0]) == {
        "10.0.0.3": 16
    }


def test_of_a_stream_of_dot_draw_the_last_whole_graph_counts(imported, export):
    first = export("olsr-dot-draw.dot").decode()
    second = first.replace('"2.000"]', '"3.000", style=solid]')
    scenario, notes = imported(first + second + first[:70])
    assert rates(scenario) == both_ways(100, 8, 6)
    assert "last whole graph" in notes
    with pytest.raises(InputError, match="cut short"):
        imported(first[:70])


def test_a_next_hop_may_be_a_listed_server_or_the_address_of_a_neighbour(imported):
    document = sample("uplink-by-nexthop.json")
    document["nodes"].append({"node_id": "server", "is_online": True, "is_gateway": True})
    document["nodes"][0]["gateway_nexthop"] = "server"
    document["nodes"][1]["gateway_nexthop"] = document["links"][0]["source_addr"] = "02:c4:aa:00:01:01"
    assert uplinks(imported(document, traffic="internet")[0]) == {"orchard": 50}


def test_the_first_version_of_nodes_json_goes_with_a_graph_that_has_only_addresses(imported, write):
    nodes, graph = sample("two-file-nodes.json"), sample("two-file-graph.json")
    nodes["nodes"] = {node["nodeinfo"]["node_id"]: node for node in nodes["nodes"]}
    graph["batadv"]["links"][1] |= {"source": 1.0, "target": "2"}
    graph["batadv"]["nodes"] = [{"id": node["id"]} for node in graph["batadv"]["nodes"]]
    scenario, _ = imported(nodes, links=write(graph, "graph.json"), traffic="internet")
    assert (rates(scenario), uplinks(scenario)) == (both_ways(19.2, 12), {"hayloft": 50})
    with pytest.raises(InputError, match=r"with --links graph\.json"):
        imported(nodes)
    graph["batadv"]["links"][0]["target"] = 4
    with pytest.raises(InputError, match=r"links\[0\]: its target is 4; expected .* 0 to 3"):
        imported(nodes, links=write(graph, "graph.json"))


def test_libremesh_hosts_differ_in_their_layout_and_may_report_nothing(imported):
    hosts = sample("libremesh-links.json")["data"]
    hosts["escuela"]["src_loc"] = {"lat": "FIXME", "long": "FIXME"}
    hosts["molino"] = hosts["molino"]["links"]
    hosts["posta"]["links"] = [{"src_mac": "02:5E:00:00:00:04", "dst_mac": "02:5e:00:00:00:99"}]
    scenario, notes = imported(hosts | {"galpon": []})
    assert rates(scenario) == [26, 6.5, 130, 39, 117, 13]
    assert "not listed: '02:5e:00:00:00:99'" in notes


def test_a_name_loses_its_invisible_characters_and_a_shared_one_is_noted(imported):
    scenario, notes = imported('id,name,x,y\na,"Old\nMill\u200b",0,0\nb,Inn,9,0\nc,Inn\xa0,18,0\n')
    assert [node.name for node in scenario.nodes] == ["Old Mill", None, None]
    assert "go by their ids: 'Inn'" in notes


def test_guesses_are_marked_until_the_user_sets_the_value(imported):
    nodes = [
        {"id": "a", "x": 0, "y": 0},
        {"id": "b", "x": 90, "y": 0},
        {"id": "c"},
        {"id": "d", "x": 0, "y": 90},
    ]
    links = [
        {"from": "a", "to": "b", "mbps": 6},
        {"from": "b", "to": "c", "etx": 2},
        {"from": "a", "to": "d"},
    ]
    scenario, _ = imported({"nodes": nodes, "links": links}, gateway=["a", "b:20"])
    assert [node.guessed for node in scenario.nodes] == [("uplink",), None, ("position",), None]
    assert [link.rate_is for link in scenario.links[::2]] == [None, "estimated", "guessed"]
    again = from_networkx(to_networkx(scenario))
    assert again.nodes == scenario.nodes
    assert {(e.sender, e.rate_is) for e in again.links} == {(e.sender, e.rate_is) for e in scenario.links}
    assert override(scenario, ["nodes.a.uplink_mbps=8"]).nodes[0].guessed is None


def star(neighbours_linked):
    """A hub with 24 clients, each of which is linked to so many of the next ones."""
    rows = [f"hub,c{n}" for n in range(24)]
    rows += [f"c{n},c{m}" for n in range(24) for m in range(n + 1, min(24, n + 1 + neighbours_linked))]
    return "\n".join(["from,to", *rows])


def test_a_hub_is_suspected_only_if_its_neighbours_do_not_hear_each_other(imported):
    assert "looks like a tunnel server: 'hub' (24 links)" in imported(star(1))[1]
    assert "tunnel server" not in imported(star(5))[1]
    assert "tunnel server" not in imported(star(1).replace("\n", ",wifi\n").replace("to,wifi", "to,type"))[1]


def test_a_hub_s_links_become_cables_or_it_is_dropped(imported):
    wired, _ = imported(star(1), hubs="cable", gateway="hub")
    assert {link.wired for link in wired.links if "hub" in (link.sender, link.receiver)} == {True}
    assert sum(not link.wired for link in wired.links) == 2 * 23
    dropped, _ = imported(star(1), hubs="drop", gateway="c0")
    assert (len(dropped.nodes), len(dropped.links), uplinks(dropped)) == (24, 2 * 23, {"c0": 50})
    named, _ = imported("from,to\nvpn,a\na,b\nvpn,c\nc,d\n", hub="vpn", hubs="drop", gateway="vpn:1000")
    assert (len(named.nodes), uplinks(named)) == (4, {"a": 50, "c": 50})
