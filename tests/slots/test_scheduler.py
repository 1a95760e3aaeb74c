from collections import Counter
from statistics import geometric_mean

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from protocols.central import solve
from protocols.slots import Frame, make_schedule
from protocols.slots.packing.paths import split_into_paths, widest_flow
from scenarios import Network, load
from tests.slots.meshes import broken_slots, random_mesh
from tests.support import EXPECTED, MESH20, case


def scheduled(name, model, *overrides):
    scenario = load(case(name), overrides)
    network = Network.of(scenario)
    best = solve(network, model=model)
    sets = [arcs for _, arcs in best.independent_sets]
    frame = Frame.of(scenario)
    return scenario, make_schedule(network, frame, best.rates_mbps, best.flows, best.floors_mbps, sets)


def room_mbps(scenario, schedule):
    """What the entries can carry for each service, by NetworkX's maximum flow."""
    mbps = {(link.sender, link.receiver): link.mbps for link in scenario.links}
    room = {}
    for service in scenario.services:
        capacity = Counter()
        for e in schedule.entries:
            if e.service == service.id:
                capacity[e.sender, e.receiver] += mbps[e.sender, e.receiver][e.channel] / schedule.slots
        graph = nx.DiGraph([(*link, {"capacity": each}) for link, each in capacity.items()])
        room[service.id] = nx.maximum_flow_value(graph, service.source, service.destination) if graph else 0
    return room


def toy(rates, flows, *overrides):
    scenario = load(case("toy"), overrides)
    rates = dict(zip(["s1", "s2"], rates, strict=True))
    return make_schedule(Network.of(scenario), Frame.of(scenario), rates, np.diag(flows))


def test_the_toy_gives_its_links_alternate_slots():
    schedule = toy([0.5, 1], [0.5, 1], "tdma.slots=10")
    assert "".join(entry.receiver for entry in schedule.entries) in ("BC" * 5, "CB" * 5)
    assert schedule.carried_mbps == pytest.approx({"s1": 0.5, "s2": 1})
    assert schedule.shortfall() is None


def test_floors_are_served_first_when_the_rates_do_not_fit():
    schedule = toy([0.5, 2], [0.5, 2])
    assert schedule.carried_mbps == pytest.approx({"s1": 0.5, "s2": 1})
    assert schedule.short == ["s2"]


def test_spare_slots_become_headroom():
    schedule = toy([0.2, 0.4], [0.2, 0.4], "tdma.headroom=0.5")
    assert Counter(entry.service for entry in schedule.entries) == {"s1": 30, "s2": 30}


def test_the_frame_grows_only_if_its_length_is_unset():
    assert toy([0.505, 0.99], [0.505, 0.99]).slots == 200
    assert toy([0.505, 0.99], [0.505, 0.99], "tdma.slots=100").slots == 100


def test_data_stays_out_of_control_slots():
    schedule = toy([0.5, 1], [0.5, 1], "medium.access=tdma", "tdma.slots=10", "tdma.control_share=0.2")
    assert [entry.slot for entry in schedule.entries] == [1, 2, 3, 4, 6, 7, 8, 9]
    assert schedule.carried_mbps == pytest.approx({"s1": 0.5, "s2": 0.6})


@pytest.mark.parametrize("flow", [0.0, float("nan"), float("inf"), -1.0])
def test_a_service_without_a_real_flow_gets_no_slot_and_is_reported(flow):
    schedule = toy([0.5, 1], [flow, 1])
    assert {entry.service for entry in schedule.entries} == {"s2"}
    assert "s1 gets 0 of 0.5 Mb/s" in schedule.shortfall()


@pytest.mark.parametrize("name", MESH20)
@pytest.mark.parametrize(("model", "share"), [("lemma1", 0.99), ("cliques", 0.9)])
def test_the_optimum_of_each_20_node_case_is_scheduled(name, model, share):
    scenario, schedule = scheduled(name, model)
    room, optimum = room_mbps(scenario, schedule), EXPECTED[name][model]
    shares = [min(1, room[service] / rate) for service, rate in optimum.items()]
    assert (min(shares) if model == "lemma1" else geometric_mean(shares)) >= share
    assert all(room[s.id] >= 0.99 * s.qos * s.demand_mbps for s in scenario.services)
    assert not broken_slots(scenario, schedule.entries)


def test_the_ring_carries_4_of_the_5_that_cliques_promise_and_says_so():
    scenario, schedule = scheduled("ring", "cliques")
    assert list(room_mbps(scenario, schedule).values()) == pytest.approx([4] * 5)
    assert "s1 gets 4 of 5 Mb/s" in schedule.shortfall()
    assert not broken_slots(scenario, schedule.entries)


def test_the_exact_optimum_is_scheduled_from_its_own_sets():
    scenario, schedule = scheduled("mesh20-2", "exact")
    assert room_mbps(scenario, schedule) == pytest.approx(EXPECTED["mesh20-2"]["exact"], rel=0.01)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(0, 10**6), st.sampled_from([1, 7, 60]), st.sampled_from([0.01, 1, 1000]))
def test_any_flows_give_a_schedule_without_conflict_that_carries_what_it_says(seed, slots, scale):
    scenario = random_mesh(seed, slots=slots)
    network, random = Network.of(scenario), np.random.default_rng(seed)
    flows = scale * random.random((len(network.services), len(network.topology.arcs))).round(1) ** 3
    rates = {service.id: scale * random.random() for service in network.services}
    schedule = make_schedule(network, Frame.of(scenario), rates, flows)
    assert not broken_slots(scenario, schedule.entries)
    radios = {node.id: node.radios for node in scenario.nodes}
    assert all(e.tx_radio < radios[e.sender] and e.rx_radio < radios[e.receiver] for e in schedule.entries)
    room = room_mbps(scenario, schedule)
    assert schedule.carried_mbps == pytest.approx({s: min(rate, room[s]) for s, rate in rates.items()})


def test_cycles_dust_and_dead_ends_leave_no_path():
    useful = {(0, 1): 3, (1, 3): 3, (0, 2): 1, (2, 3): 1}
    waste = {(1, 4): 5, (4, 1): 5, (0, 3): 1e-4, (2, 5): 0.5}
    assert split_into_paths(useful | waste, 0, 3) == {((0, 1), (1, 3)): 0.75, ((0, 2), (2, 3)): 0.25}


def test_a_maximum_flow_takes_back_a_path_that_blocks_two_others():
    capacities = {(0, 1): 3, (1, 2): 3, (2, 3): 3, (0, 2): 2, (1, 3): 2}
    assert widest_flow(capacities, 0, 3) == {(0, 1): 3, (1, 2): 1, (2, 3): 3, (0, 2): 2, (1, 3): 2}
