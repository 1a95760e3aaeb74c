"""What a sweep accepts, and what makes two runs the same run."""

import shutil

import numpy as np
import pytest

import scenarios
from emulator.sweeps import provenance, sweep
from emulator.sweeps.plan import make_plan
from scenarios import InputError
from tests.support import ROOT


def points(origins=("toy",), vary=(), overrides=(), protocol=None):
    return make_plan(origins, vary, 1, overrides, protocol).manifest.points


def key(**options):
    return points(**options)[0].run(1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": ["medium.los=0,0.1"]}, "--vary medium.los: .*did you mean 'loss'"),
        ({"vary": ["medium.loss=0,2"]}, "--vary medium.loss: .*at most 1.*not 2"),
        ({"vary": ["medium.loss=0,nan"]}, "not nan"),
        ({"vary": ["medium.loss=0,,1"]}, "a value is missing"),
        ({"vary": ["medium.loss"]}, "write TABLE.KEY=V1,V2"),
        ({"vary": ["medium.loss=0,0.0"]}, "there twice"),
        ({"vary": ["medium.loss=0", "medium.loss=1"]}, "given twice"),
        ({"vary": ["services.s1.qos=0.5,7"]}, "not 7"),
        ({"vary": ["seed=1,2"]}, "use --seeds"),
        ({"vary": {"medium.loss": 0.1}}, "give a list"),
        ({"vary": ["protocol.name=tuned,tunde"]}, "'tunde' is unknown"),
        ({"vary": ["protocol.name=tuned,absent:Agent"]}, "cannot be imported"),
        ({"vary": ["protocol.name=tuned,paper"], "protocol": "paper"}, "both fixed and varied"),
        ({"overrides": ["run.max_round=5"]}, "did you mean 'max_rounds'"),
        ({"overrides": ["protocol.model=cliques"], "protocol": "paper"}, "Lemma 1"),
        ({"vary": {"medium.delay_ms": range(1000), "medium.jitter_ms": range(1000)}}, "past the limits"),
        ({"seeds": 0}, "--seeds must be"),
        ({"seeds": 10**12}, "--seeds must be"),
        ({"workers": 0}, "--workers must be"),
        ({"workers": 2, "scheduler": "unused"}, "give one of them"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(desk, options, message):
    with pytest.raises(InputError, match=message):
        sweep("toy", "out", **options)
    assert not (desk / "out").exists()


def test_points_are_every_combination_in_the_order_given():
    found = points(["ring", "toy"], ["protocol.mode=free,lockstep", "medium.burst_frames=4, none"])
    assert [(point.scenario, *point.values) for point in found] == [
        (name, mode, burst)
        for name in ("ring", "toy")
        for mode in ("free", "lockstep")
        for burst in (4, None)
    ]


def test_commas_in_brackets_and_quotes_do_not_part_values():
    found = points(vary=['protocol.options.x=[1,2],"a,b",{p=1,q=2}'])
    assert [point.values for point in found] == [[[1, 2]], ["a,b"], [{"p": 1, "q": 2}]]


def test_a_setting_may_make_sense_only_with_the_varied_ones():
    found = points(vary=["network.channels=1,2"], overrides=["medium.control_channel=1"])
    assert [bool(point.failure) for point in found] == [True, False]


def test_scenarios_of_one_name_go_by_their_files(desk):
    scenarios.save(scenarios.load("toy", ["medium.loss=0.1"]), "other.toml")
    assert [point.scenario for point in points(["toy", "other.toml"])] == ["toy", "other.toml"]
    with pytest.raises(InputError, match="'toy' is there twice"):
        points(["toy", "toy"])


def test_a_key_follows_the_content_not_its_spelling(desk):
    scenarios.save(scenarios.load("toy", ["medium.loss=0.5"]), "copy.toml", comments=["another file"])
    same = {
        key(vary=["medium.loss=0.50"]),
        key(vary={"medium.loss": np.array([0.5])}),
        key(overrides=["medium.loss=5e-1"], protocol="tuned"),
        key(origins=["copy.toml"]),
    }
    assert len(same) == 1
    assert key(vary=["medium.loss=0.51"]) not in same


@pytest.mark.parametrize("changed", ["mine/agent.py", "mine/parts/late.py", "constants_of_mine.py"])
def test_a_change_to_any_module_of_a_protocol_changes_the_key(desk, changed):
    (desk / "mine" / "parts").mkdir(parents=True)
    files = {
        "mine/agent.py": "import json\nfrom protocols import Agent\n"
        "class Mine(Agent):\n    def start(self, now):\n        from .parts import late\n",
        "mine/parts/late.py": "import constants_of_mine\n",
        "constants_of_mine.py": "STEP = 1\n",
        "mine/unused.py": "",
    }
    for name, text in files.items():
        (desk / name).write_text(text)
    before = key(protocol="mine.agent:Mine")
    (desk / "mine/unused.py").write_text("STEP = 3\n")
    assert key(protocol="mine.agent:Mine") == before
    (desk / changed).write_text(files[changed] + "STEP = 2\n")
    assert key(protocol="mine.agent:Mine") != before


def test_a_change_to_fairmesh_changes_the_key(desk, monkeypatch):
    before = key()
    copy = shutil.copytree(ROOT / "protocols", desk / "copy", ignore=shutil.ignore_patterns("__pycache__"))
    with monkeypatch.context() as patch:
        patch.setattr("protocols.__path__", [str(copy)])
        assert key() == before
        with open(copy / "agent.py", "a") as file:
            file.write("MS = 1000\n")
        assert key() != before
    monkeypatch.setattr(provenance.metadata, "version", lambda name: "99")
    assert key() != before


def test_a_file_cannot_have_code_imported(desk):
    (desk / "trap.py").write_text("open('sprung', 'w').close()")
    scenarios.save(scenarios.load("toy", ["protocol.name=trap:Agent"]), "theirs.toml")
    with pytest.raises(InputError, match="name it yourself with --protocol"):
        sweep("theirs.toml", "out", vary=["medium.loss=0,0.1"])
    assert [point.protocol for point in points(["theirs.toml"], protocol="tuned")] == ["tuned"]
    assert not (desk / "sprung").exists()


@pytest.mark.parametrize(
    "naming",
    [
        {"protocol": "probe:Probe"},
        {"overrides": ["protocol.name=probe:Probe"]},
        {"vary": ["protocol.name=probe:Probe,tuned"]},
    ],
)
def test_the_caller_can_name_a_protocol_in_three_ways(desk, naming):
    assert (points(**naming)[0].protocol, points(**naming)[0].failure) == ("probe:Probe", None)
