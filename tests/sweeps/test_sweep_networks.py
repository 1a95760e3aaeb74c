"""Sweeps over several scenarios, generated networks and profiles."""

import pandas
import pytest

import emulator
import scenarios
from emulator.sweeps import read_sweep, rerun, sweep
from emulator.sweeps.plan import make_plan
from scenarios import InputError
from tests.sweeps.samples import QUICK, rows

BRIEF = {"overrides": [*QUICK, "run.max_rounds=3"], "workers": 1, "plots": False}


def planned(origin, vary=(), overrides=(), seeds=1):
    plan = make_plan([origin], vary, seeds, overrides, None)
    return [scenarios.loads(job.scenario) for job in plan.jobs()]


def test_each_seed_draws_its_own_network_and_more_seeds_add_only_theirs(desk):
    first = sweep("generated", "s", vary=["generate.nodes=4,6"], seeds=3, **BRIEF)
    assert [(row["scenario"], row["generate.nodes"], row["node_count"]) for row in first.rows] == [
        ("generated", nodes, nodes) for nodes in (4, 4, 4, 6, 6, 6)
    ]
    assert len({scenarios.load(desk / "s" / row["scenario_file"]).nodes for row in rows("s")}) == 6
    assert [(point.settings["generate.nodes"], point.runs) for point in first.summary] == [(4, 3), (6, 3)]
    alone = emulator.run(scenarios.override(scenarios.generate(6, 2), BRIEF["overrides"]), seed=2)
    assert first.rows[4]["fingerprint"] == alone.fingerprint
    assert rerun("s", first.rows[4]["run"]).identical

    more = sweep("generated", "s", vary=["generate.nodes=4,6"], seeds=4, **BRIEF)
    assert (more.runs, more.ran, more.reused) == (8, 2, 6)
    assert [row for row in read_sweep("s").rows if row["seed"] < 4] == first.rows


def test_several_scenarios_share_a_table_that_pandas_takes(desk):
    scenarios.save(scenarios.load("ring", ["name=mine"]), "a.toml")
    done = sweep(["a.toml", "toy", "generated"], "s", seeds=2, **BRIEF)
    frame, stored = pandas.DataFrame(done.rows), pandas.read_csv("s/results.csv")
    assert frame.groupby("scenario").size().to_dict() == {"mine": 2, "toy": 2, "generated": 2}
    assert list(frame) == list(stored)
    assert emulator.read_sweep("s").rows == done.rows
    numbers = ["seed", "overhead.bytes", "total_delivered_mbps", "rates_mbps.s4", "settled"]
    pandas.testing.assert_frame_equal(frame[numbers], stored[numbers])


def test_the_options_are_those_of_generate():
    options = {"nodes": 5, "services": 2, "channels": 3, "radios": 1, "max_hops": 1}
    fixed = [f"generate.{name}={value}" for name, value in options.items()]
    assert planned("generated", (), fixed, seeds=[7]) == [scenarios.generate(seed=7, **options)]
    assert planned("generated", (), ["generate.seed=9"], seeds=2) == [scenarios.generate(seed=9)] * 2


@pytest.mark.parametrize(
    ("origin", "options", "message"),
    [
        ("generated", {"vary": ["generate.node=5,6"]}, "did you mean 'generate.nodes'"),
        ("generated", {"vary": ["generate.nodes=5,1"]}, "nodes must be a whole number from 2 .* not 1"),
        ("generated", {"vary": ["generate.nodes=5,many"]}, "whole number, not 'many'"),
        ("generated", {"vary": ["generate.nodes=5,05"]}, "there twice"),
        ("generated", {"overrides": ["generate.radios=99"]}, "at most 16.*not 99"),
        ("generated", {"seeds": 10_001}, "past the limits"),
        ("toy", {"vary": ["generate.nodes=5,6"]}, "only to the scenario 'generated'"),
    ],
)
def test_a_bad_option_is_refused_before_anything_is_written(desk, origin, options, message):
    with pytest.raises(InputError, match=message):
        sweep(origin, "out", **options)
    assert not (desk / "out").exists()


def test_a_file_named_generated_goes_first(desk):
    scenarios.save(scenarios.load("toy"), "generated")
    assert planned("generated") == [scenarios.load("toy")]


def test_a_stated_key_wins_over_a_varied_profile(desk):
    (desk / "a.toml").write_text(scenarios.dumps(scenarios.load("toy")) + '[medium]\naccess = "ideal"\n')
    found = planned("a.toml", ["run.profile=ideal,realistic"], ["protocol.quiet=false"])
    assert [(s.medium.access, s.protocol.quiet, s.protocol.knowledge) for s in found] == [
        ("ideal", False, "given"),
        ("ideal", False, "discovered"),
    ]
    found = planned("generated", ["run.profile=ideal,realistic"], ["protocol.quiet=false"])
    assert [(s.medium.access, s.protocol.quiet) for s in found] == [("ideal", False), ("csma", False)]


def test_a_class_is_varied_beside_a_built_in_protocol_with_its_options(desk):
    from probe import Probe

    vary = {"protocol.name": ["tuned", Probe], "protocol.options.gain": [0.5, 2]}
    found = planned("toy", vary, ["protocol.options.note=x"])
    assert [(s.protocol.name, s.protocol.options) for s in found] == [
        (name, {"note": "x", "gain": gain}) for name in ("tuned", "probe:Probe") for gain in (0.5, 2)
    ]
