"""Loading, overriding and writing scenario files."""

import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from protocols.central import max_floor_scale
from scenarios import InputError, Network, Node, Scenario, Service, dumps, load, loads, override, save
from scenarios.files.load import bundled_names
from scenarios.graph.timeline import Timeline
from scenarios.graph.topology import hops_from
from tests.support import case

TEXT = """name = "Café"
nodes = [{ id = 7, x = 0, y = 0 }, { id = "Mühle", x = 200, y = 0 }]
services = [{ id = 1, from = 7, to = "Mühle", demand_mbps = 4, qos = 0.25 }]
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_loads_alike_however_it_was_saved(write, caplog, encoding, line_end):
    scenario = load(write(TEXT.replace("\n", line_end).encode(encoding)))
    assert (scenario.name, [node.id for node in scenario.nodes]) == ("Café", ["7", "Mühle"])
    assert ("Windows-1252" in caplog.text) == (encoding == "cp1252")


def test_an_override_is_read_by_the_type_of_its_key():
    overrides = [
        "name=2024",
        "protocol.mode=free",
        "medium.loss=.5",
        " run.max_rounds = 1e4",
        "run.optimum=False",
    ]
    scenario = load("toy", [*overrides, "services.s2.weight=3", "nodes.A.radios=2", "protocol.name='paper'"])
    assert (scenario.name, scenario.protocol.mode, scenario.protocol.name) == ("2024", "free", "paper")
    assert (scenario.medium.loss, scenario.run.max_rounds, scenario.run.optimum) == (0.5, 10_000, False)
    assert (scenario.services[1].weight, scenario.nodes[0].radios) == (3, 2)


def test_options_of_a_users_protocol_take_any_key():
    scenario = load(
        "toy", ["protocol.options.gain=2", "protocol.options.a.b=[1, 2]", "protocol.options.c=x y"]
    )
    assert scenario.protocol.options == {"gain": 2, "a": {"b": [1, 2]}, "c": "x y"}
    assert loads(dumps(scenario)) == scenario


def test_override_leaves_the_original_and_none_unsets():
    bursty = override(load("toy"), {"medium.burst_frames": 3, "protocol.options.x": 1})
    plain = override(bursty, ["medium.burst_frames=none", "protocol.options.x=2"])
    assert (bursty.medium.burst_frames, bursty.protocol.options) == (3, {"x": 1})
    assert (plain.medium.burst_frames, plain.protocol.options) == (None, {"x": 2})


def test_changing_the_channels_makes_up_no_rate():
    assert load(case("mesh20-1"), ["network.channels=1"]).links[0].mbps == (12,)
    assert load("toy", ["network.channels=3"]).links[1].mbps == (2, 2, 2)


@pytest.mark.parametrize("source", [*bundled_names(), case("mixed-radios"), case("grid3x3")])
@pytest.mark.parametrize("resolved", [False, True])
def test_a_written_scenario_loads_back_equal(source, resolved):
    scenario = load(source)
    assert loads(dumps(scenario, resolved=resolved)) == scenario


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.text(st.sampled_from("\"'\\#\n\r\t\0\x7f\u2028\ufeff.=,{é😀x") | st.characters(codec="utf-8")),
    st.floats(0, 1),
)
def test_any_id_and_number_survives_writing(text, number):
    scenario = Scenario(
        name=text,
        nodes=(Node(id=f"a{text}", x=number, y=0.0), Node(id=f"{text}é{text}b", x=9.0, y=-number)),
        services=(
            Service(id="s", source=f"a{text}", destination=f"{text}é{text}b", demand_mbps=1.0, qos=number),
        ),
    )
    assert loads(dumps(scenario, comments=[text])) == scenario


def test_only_a_resolved_file_states_the_defaults():
    assert "run" not in tomllib.loads(dumps(load("toy")))
    assert tomllib.loads(dumps(load("toy"), resolved=True))["run"]["tolerance"] == 0.01


def test_saving_replaces_a_file_only_when_forced(write):
    path = write("precious")
    with pytest.raises(InputError, match="--force"):
        save(load("toy"), path)
    assert path.read_text() == "precious"
    save(load("toy"), path, force=True)
    assert load(path) == load("toy")
    assert list(path.parent.iterdir()) == [path]


def test_a_file_goes_before_a_bundled_scenario_but_a_folder_does_not(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(TEXT, "toy")
    (tmp_path / "ring").mkdir()
    assert (load("toy").name, load("ring").name) == ("Café", "ring")


@pytest.mark.parametrize("name", ["toy", "ring"])
def test_the_bundled_examples_are_the_solved_cases(name):
    assert load(name) == load(case(name))


@pytest.mark.parametrize("name", ["default", "faults", "grid", "ring", "toy"])
def test_the_floors_of_a_bundled_example_fit_with_room_throughout(name):
    timeline = Timeline(load(name))
    assert max_floor_scale(timeline.network()) > 1.25
    for event in timeline.events:
        timeline.apply(event)
        assert timeline.network().services == timeline.listed.services
        assert max_floor_scale(timeline.network()) > 1.25


def test_the_default_has_twenty_nodes_and_relayed_services_of_both_priorities():
    network = Network.of(load())
    assert len(network.topology.ids) == 20
    assert {service.qos >= 0.6 for service in network.services} == {True, False}
    assert all(hops_from(s.source, network.topology.successors)[s.destination] > 1 for s in network.services)
