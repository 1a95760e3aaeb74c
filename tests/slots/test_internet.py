"""Schedules with cables and gateways, from flows by commodity, and provisional ones."""

from collections import Counter
from dataclasses import replace

import networkx as nx
import pytest

from protocols.central import solve
from protocols.slots import Entry, Superframe, clashes, make_schedule
from protocols.slots.schedule import ArcUse, Need, UplinkUse
from protocols.slots.scheduler import plan
from scenarios import Network, load
from scenarios.graph.topology import INTERNET
from tests.slots.meshes import broken_slots
from tests.support import case


def reported(network, solution):
    """What nodes would report of an optimum: flows by commodity, under its first service."""
    needs = [
        Need(s.id, s.source, s.destination, solution.rates_mbps[s.id], s.floor_mbps) for s in network.services
    ]
    first = {need.commodity: number for number, need in reversed(list(enumerate(needs)))}
    uses, uplinks = [], []
    for node, flows in enumerate(solution.node_flows(network)):
        for to, channel in {key[1:] for key in flows}:
            own = tuple((first[key[0]], mbps) for key, mbps in flows.items() if key[1:] == (to, channel))
            if to == INTERNET:
                uplinks.append(UplinkUse(node, network.uplinks[node], own))
            else:
                link = network.topology.link_number[node, to]
                uses.append(ArcUse(link, channel, network.link_mbps[link][channel], own))
    return needs, uses, uplinks


def room_mbps(scenario, schedule):
    """Each service's maximum flow by NetworkX, once no cable or uplink is found overbooked."""
    links = {(link.sender, link.receiver): link for link in scenario.links}
    limits = {ends: link.mbps for ends, link in links.items() if link.wired}
    for node in scenario.nodes:
        limits["internet", node.id] = limits[node.id, "internet"] = node.uplink_mbps or 0
    capacity = {service.id: Counter() for service in scenario.services}
    for r in schedule.reservations:
        capacity[r.service][r.sender, r.receiver] += r.mbps
    assert all(mbps <= limits[ends] * 1.000001 for ends, mbps in sum(capacity.values(), Counter()).items())
    for e in schedule.entries:
        link = links[e.sender, e.receiver]
        assert not link.wired
        mbps = link.mbps[e.channel] if isinstance(link.mbps, tuple) else link.mbps
        capacity[e.service][e.sender, e.receiver] += mbps / schedule.slots
    graphs = {
        name: nx.DiGraph([(*ends, {"capacity": c}) for ends, c in own.items()])
        for name, own in capacity.items()
    }
    return {s.id: nx.maximum_flow_value(graphs[s.id], s.source, s.destination) for s in scenario.services}


@pytest.mark.parametrize("by_commodity", [False, True])
@pytest.mark.parametrize("name", ["village", "homes20", "one-radio"])
def test_every_home_has_room_for_its_rate_under_lemma_1(name, by_commodity):
    scenario = load(case(f"internet/{name}"))
    network, frame = Network.of(scenario), Superframe.of(scenario)
    best = solve(network)
    if by_commodity:
        needs, uses, uplinks = reported(network, best)
        schedule = plan(network.topology, frame, needs, uses, uplinks=uplinks)
    else:
        schedule = make_schedule(network, frame, best.rates_mbps, best.flows)
    assert not broken_slots(scenario, schedule.entries)
    for service, room in room_mbps(scenario, schedule).items():
        assert room * 1.000001 >= schedule.carried_mbps[service] >= 0.99 * best.rates_mbps[service]


def test_an_overbooked_uplink_is_divided_in_proportion():
    scenario = load(case("internet/village"))
    needs = [Need("a", INTERNET, 4, 3, 0), Need("b", INTERNET, 4, 1, 0), Need("c", 4, INTERNET, 0.5, 0)]
    uplinks = [UplinkUse(4, 3, ((0, 4), (2, 0.5)))]
    schedule = plan(Network.of(scenario).topology, Superframe.of(scenario), needs, [], uplinks=uplinks)
    assert schedule.carried_mbps == pytest.approx({"a": 2.25, "b": 0.75, "c": 0.5})
    assert schedule.entries == ()


@pytest.mark.parametrize("share_of_flows", [1, 1e-6])
def test_a_provisional_schedule_leaves_nobody_out_and_asks_for_what_it_carries(share_of_flows):
    scenario = load(case("internet/homes20"))
    network, frame = Network.of(scenario), replace(Superframe.of(scenario), control_slots=80)
    needs, *both = reported(network, solve(network))
    uses, uplinks = (
        [use._replace(flows=tuple((n, share_of_flows * mbps) for n, mbps in use.flows)) for use in own]
        for own in both
    )
    schedule = plan(network.topology, frame, needs, uses, uplinks=uplinks, provisional=True)
    assert schedule.slots < frame.most_slots
    assert schedule.control_slots == 0.8 * schedule.slots
    assert {e.slot for e in schedule.entries} <= set(frame.with_slots(schedule.slots).data_slots)
    assert not broken_slots(scenario, schedule.entries)
    for service, room in room_mbps(scenario, schedule).items():
        assert room * 1.000001 >= schedule.rates_mbps[service] == schedule.carried_mbps[service] > 0


def test_a_slot_on_a_cable_is_a_clash():
    (clash,) = clashes(
        [Entry(0, "barn", "loft", 0, 0, 0, "loft")], Network.of(load(case("internet/village")))
    )
    assert "is a cable" in clash.text
