"""Relay plans and the two modes' rules, apart from any protocol."""

import networkx as nx
from hypothesis import given, settings
from hypothesis import strategies as st

from emulator.emulation import Emulation
from protocols import MS
from protocols.backbone import Backbone
from protocols.exchange.relays import MulticastStream, plan_exchange
from tests.emulation.tools import line

quick = settings(derandomize=True, deadline=None, max_examples=100)


def everyone_to_everyone(graph):
    neighbours = [sorted(graph[node]) for node in range(len(graph))]
    return plan_exchange(
        [MulticastStream(node, 0, 1, frozenset(graph)) for node in range(len(graph))], 1, neighbours
    )


@quick
@given(st.integers(2, 25), st.integers(0, 10**6), st.integers(0, 15))
def test_following_the_tables_brings_every_stream_to_its_consumers(nodes, seed, extra):
    graph = nx.compose(nx.random_labeled_tree(nodes, seed=seed), nx.gnm_random_graph(nodes, extra, seed=seed))
    tables = everyone_to_everyone(graph)
    buffers, sent = [{0: [node]} for node in range(nodes)], [0] * nodes
    for _ in range(nodes - 1):
        on_air = []
        for node, table in enumerate(tables):
            while sent[node] < len(table.outbox):
                places = table.outbox[sent[node]].places
                if any(buffer not in buffers[node] for buffer, _ in places):
                    break
                on_air.append((node, sent[node], [buffers[node][buffer][at] for buffer, at in places]))
                sent[node] += 1
        for sender, index, packet in on_air:
            for node in graph[sender]:
                if (sender, index) in tables[node].inbox:
                    buffers[node][tables[node].inbox[sender, index]] = packet
    for node, table in enumerate(tables):
        assert [buffers[node][buffer][at] for buffer, at in table.places[0]] == list(range(nodes))


@quick
@given(st.integers(3, 25), st.integers(0, 10**6), st.integers(0, 40))
def test_the_relays_are_a_connected_dominating_set(nodes, seed, extra):
    graph = nx.compose(nx.random_labeled_tree(nodes, seed=seed), nx.gnm_random_graph(nodes, extra, seed=seed))
    relays = Backbone([sorted(graph[node]) for node in range(nodes)]).relays
    assert nx.is_dominating_set(graph, relays)
    assert nx.is_connected(graph.subgraph(relays))
    assert len(relays) < nodes or min(degree for _, degree in graph.degree) > 1


def test_only_the_hub_of_a_star_relays_and_it_does_so_in_one_packet():
    tables = everyone_to_everyone(nx.star_graph(6))
    assert [[len(packet.streams) for packet in table.outbox] for table in tables] == [[7]] + [[1]] * 6


def test_along_a_line_no_node_sends_more_than_one_packet_each_way():
    assert max(len(table.outbox) for table in everyone_to_everyone(nx.path_graph(12))) == 2


def test_in_free_mode_an_older_value_never_replaces_a_newer():
    emulation = Emulation(line(2, "protocol.mode=free"))
    bundles, agent = [], emulation.stations[1].agent
    deliver = agent.on_packet
    agent.on_packet = lambda now, sender, bundle: bundles.append(bundle)
    emulation.clock.run(100 * MS)
    emulation.stations[0].stop()
    for bundle in reversed(bundles):
        deliver(100 * MS, 0, bundle)
    emulation.clock.run(110 * MS)
    ((_, age),) = agent.ages()
    assert len(bundles) == 10
    assert age <= 20 * MS
