"""A bad scenario is refused with a message that names the place, the value and the way out."""

import numpy as np
import pytest
from msgspec.structs import replace

from scenarios import InputError, Link, Node, Scenario, Service, load, loads, validate

GOOD = """
version = 1
nodes = [
  { id = "alpha", x = 0, y = 0 },
  { id = "beta", x = 200, y = 0 },
  { id = "gamma", x = 400, y = 0 },
]
links = [
  { from = "alpha", to = "beta", mbps = [6, 18] },
  { from = "beta", to = "gamma", mbps = 9 },
]
services = [{ id = "video", from = "alpha", to = "gamma", demand_mbps = 4.0, qos = 0.25 }]
"""


def message(text, overrides=()):
    with pytest.raises(InputError) as caught:
        loads(text, overrides, where="mesh.toml")
    return str(caught.value)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("version = 1", "version = 2\nnovelty = 1", ["version = 2", "upgrade"]),
        ("version = 1", "version = 0", ["version must be 1"]),
        ("demand_mbps", "demand_mpbs", ["'demand_mpbs'", "'video'", "did you mean 'demand_mbps'"]),
        ("demand_mbps", "demand", ["did you mean 'demand_mbps'"]),
        ("version = 1", "loss = 0.1", ["'medium.loss'"]),
        ("0.25 }]", "0.25 }]\n[run]\nevents = []", ["'events'", "top of the file"]),
        ('id = "gamma"', 'id = "beta"', ["repeated node id 'beta'", "nodes[1]", "nodes[2]"]),
        ('id = "gamma"', 'id = " "', ["nodes[2]", "empty"]),
        ('to = "beta"', 'to = "betta"', ["links[0]", "unknown node 'betta'", "did you mean 'beta'"]),
        ('to = "beta"', 'to = "alpha"', ["links[0]", "itself"]),
        ('"beta", to = "gamma"', '"alpha", to = "beta"', ["links[1]", "repeat of links[0]"]),
        ("x = 200", "x = nan", ["nodes[1] ('beta'): x", "nan"]),
        ("x = 200", "x = inf", ["'beta'", "inf"]),
        ("x = 200, ", "", ["'beta'", "has no x"]),
        ("[6, 18]", "[6, -18]", ["links[0]", "at least 0", "-18"]),
        ("[6, 18]", "[6, nan]", ["links[0]", "nan"]),
        ("[6, 18]", "[6, 9, 18]", ["3 rates", "network.channels is 2"]),
        ("qos = 0.25", "qos = 1.5", ["'video'", "qos", "at most 1", "1.5"]),
        ("qos = 0.25", "qos = 0,25", ["line 12", "decimal point"]),
        ('"video"', "“video”", ["line 12", "straight quotes"]),
        ('"video"', "2024-05-27", ["in quotes", "not 2024-05-27"]),
        ("= 4.0", "= 0", ["demand_mbps", "above 0"]),
        ('"gamma", demand', '"alpha", demand', ["'video'", "same node", "'alpha'"]),
        ("mbps = 9", "mbps = 0", ["'video'", "no route", "2 nodes ('alpha', 'beta')", "1 node ('gamma')"]),
        ('"beta", to = "gamma"', '"gamma", to = "beta"', ["'video'", "no route", "directed"]),
        ("services = [{", "services = [] # {", ["no services"]),
        ("services = [{", "# {", ["no services"]),
    ],
)
def test_a_fault_in_the_file_is_named(old, new, words):
    said = message(GOOD.replace(old, new))
    assert said.startswith("mesh.toml: ")
    assert [word for word in words if word not in said] == []


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ('kind = "crush", node = "beta"', "did you mean 'crash'"),
        ('kind = "crash"', "lacks 'node'"),
        ('kind = "crash", node = "beta", service = "video"', "has 'service'"),
        ('kind = "crash", node = "zeta"', "unknown node 'zeta'"),
        ('kind = "stop", service = "vidoe"', "did you mean 'video'"),
        ('kind = "demand", service = "video"', "lacks 'demand_mbps'"),
        ('kind = "cut", from = "alpha", to = "gamma"', "not radio neighbours"),
        ('kind = "capacity", from = "beta", to = "alpha", mbps = 3', "no link from 'beta' to 'alpha'"),
        ('kind = "capacity", from = "alpha", to = "beta", mbps = [3]', "has 1 rate"),
    ],
)
def test_an_event_must_fit_its_kind_and_the_network(event, words):
    said = message(GOOD + f"events = [{{ at_ms = 5, {event} }}]")
    assert "events[0]" in said
    assert words in said


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (["medium.los=0.1"], "did you mean 'loss'"),
        (["meduim.loss=0.1"], "did you mean 'medium'"),
        (["run.loss=0.1"], "'medium.loss'"),
        (["medium.loss"], "TABLE.KEY=VALUE"),
        (["medium.loss=20%"], "not '20%'"),
        (["medium.loss=nan"], "not nan"),
        (["medium.loss.x=1"], "not a table"),
        (["network.radios=1.5"], "whole number"),
        (["protocol.mode=lokstep"], "did you mean 'lockstep'"),
        (["protocol.name=tunned"], "did you mean 'tuned'"),
        (["protocol.name=my module:X"], "module:Class"),
        (["protocol.options.gain=inf"], "protocol.options.gain"),
        (["protocol.name=paper", "protocol.model=cliques"], "cannot run with"),
        (["protocol.a=0", "protocol.b=0"], "both 0"),
        (["medium.control_channel=2"], "0 to 1"),
        (["medium.loss=0.8", "medium.burst_frames=2"], "4 frames or more"),
        (["network.channels=3"], "network.channels is 3"),
        (["services.vido.qos=0"], "did you mean 'video'"),
        (["links=none", "network.interference_hops=2"], "list the links"),
    ],
)
def test_a_bad_setting_is_named(overrides, words):
    assert words in message(GOOD, overrides)


def test_the_greatest_loss_that_bursts_can_reach_is_accepted():
    assert loads(GOOD, ["medium.loss=0.8", "medium.burst_frames=4"]).medium.loss == 0.8


def test_a_users_protocol_is_not_imported():
    assert loads(GOOD, ["protocol.name=no.such.module:Mine"]).protocol.name == "no.such.module:Mine"


def test_what_is_not_a_scenario_file_is_named(tmp_path, write):
    for source, words in [
        (tmp_path / "absent.toml", "absent.toml: no such file"),
        ("defualt", "did you mean 'default'"),
        (tmp_path, "folder"),
        (write({"nodes": []}), "fairmesh import"),
        (write(bytes(range(256)), "binary"), "not a text file"),
    ]:
        with pytest.raises(InputError, match=words):
            load(source)


def test_control_characters_of_an_id_are_spelt_out():
    assert "'\\x1b[2J'" in message(GOOD.replace('to = "beta"', 'to = "\\u001b[2J"'))


def test_a_scenario_built_in_python_is_checked_and_tidied():
    built = Scenario(
        nodes=[Node(id=1, x=np.float32(0), y=0), Node(id=2, x=np.int64(9), y=0)],
        links=[Link(sender=1, receiver=2, mbps=np.array([6, 9]))],
        services=[Service(id="s", source=1, destination=2, demand_mbps=1, qos=0)],
    )
    assert validate(built).links == (Link(sender="1", receiver="2", mbps=(6.0, 9.0)),)
    with pytest.raises(InputError, match=r"medium\.loss must be .* not nan"):
        validate(replace(built, medium=replace(built.medium, loss=float("nan"))))
