"""Defaults that follow from `run.profile` and `protocol.period_ms`."""

import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scenarios import InputError, dumps, import_file, load, loads, override, validate

IDEAL = {
    "medium.access": "ideal",
    "medium.control_channels": 1,
    "protocol.knowledge": "given",
    "protocol.floors": "scale",
    "protocol.detect": "auto",
    "protocol.quiet": False,
}
REALISTIC = dict(zip(IDEAL, ["csma", "all", "discovered", "priority", "on", True], strict=True))
PROFILES = {"ideal": IDEAL, "realistic": REALISTIC}
RING = dumps(load("ring"))


def held(scenario, keys=IDEAL):
    return {key: getattr(getattr(scenario, key.split(".")[0]), key.split(".")[1]) for key in keys}


@pytest.mark.parametrize("before", PROFILES)
@pytest.mark.parametrize("after", PROFILES)
def test_a_profile_sets_its_defaults_however_it_is_chosen(before, after):
    text, change = RING + f'[run]\nprofile = "{before}"\n', [f"run.profile={after}"]
    assert held(loads(text)) == PROFILES[before]
    assert held(loads(text, change)) == held(override(loads(text), change)) == PROFILES[after]


def test_a_key_in_the_file_wins_even_at_the_ideal_default():
    scenario = loads(RING + '[medium]\naccess = "ideal"\n', ["run.profile=realistic"])
    assert held(scenario) == REALISTIC | {"medium.access": "ideal"}
    assert held(override(scenario, ["medium.loss=0.1"])) == held(scenario)
    assert held(override(scenario, {"medium.access": None})) == REALISTIC


def test_a_key_off_its_default_outlives_a_change_of_profile():
    scenario = load("ring", ["medium.access=tdma", "run.profile=realistic"])
    assert held(override(scenario, ["run.profile=ideal"])) == IDEAL | {"medium.access": "tdma"}


@pytest.mark.parametrize(
    ("stated", "adapts"),
    [
        ([], True),
        (["protocol.period_ms=10"], False),
        (["protocol.period_ms=25"], False),
        (["protocol.adapt_period=true", "protocol.period_ms=25"], True),
    ],
)
def test_stating_the_period_fixes_it(stated, adapts):
    assert load("ring", stated).protocol.adapt_period is adapts
    assert override(load("ring"), stated).protocol.adapt_period is adapts


def test_unsetting_the_period_lets_it_adapt_again():
    assert override(load("ring", ["protocol.period_ms=25"]), {"protocol.period_ms": None}) == load("ring")


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.sampled_from(list(PROFILES)),
    st.fixed_dictionaries(
        {},
        optional={key: st.sampled_from([IDEAL[key], REALISTIC[key]]) for key in IDEAL}
        | {"protocol.period_ms": st.sampled_from([10, 25]), "protocol.adapt_period": st.booleans()},
    ),
)
def test_stated_keys_win_and_survive_every_round_trip(profile, stated):
    scenario = load("ring", stated | {"run.profile": profile})
    expected = PROFILES[profile] | {"protocol.adapt_period": "protocol.period_ms" not in stated} | stated
    assert held(scenario, expected) == expected
    assert validate(scenario) == override(scenario, []) == scenario
    assert loads(dumps(scenario)) == loads(dumps(scenario, resolved=True)) == scenario


def test_a_file_states_the_profile_and_not_what_follows_from_it():
    written = tomllib.loads(dumps(load("ring", ["run.profile=realistic", "protocol.quiet=false"])))
    assert (written["run"], written["protocol"]) == ({"profile": "realistic"}, {"quiet": False})
    assert "medium" not in written


def test_an_import_takes_a_profile(write):
    path = write("id,x,y\na,0,0\nb,100,0\n", "nodes.csv")
    assert held(import_file(path, overrides=["run.profile=realistic"])) == REALISTIC


def test_a_table_of_the_wrong_kind_is_still_named():
    with pytest.raises(InputError, match="medium must be a table"):
        loads('medium = 3\nrun = { profile = "realistic" }\n' + RING)
