"""The declared bounds and the lock agree. `.ci/lowest` runs the tests at those bounds."""

import tomllib

from packaging.requirements import Requirement

from tests.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
DECLARED = [*map(Requirement, sum(PROJECT["optional-dependencies"].values(), PROJECT["dependencies"]))]


def test_each_dependency_has_a_lower_bound_for_the_script_to_pin():
    assert [each.name for each in DECLARED if ">=" not in str(each.specifier)] == []


def test_the_lock_pins_each_dependency_within_its_bounds():
    lines = (ROOT / "requirements.lock").read_text("utf-8").splitlines()
    locked = [line.partition(" ")[0].split("==") for line in lines if not line.startswith("#")]
    for each in DECLARED:
        versions = [version for name, version in locked if name == each.name]
        assert versions, each
        assert all(version in each.specifier for version in versions), each


def test_typer_is_new_enough_for_options_of_literal_type():
    (typer,) = (each for each in DECLARED if each.name == "typer")
    assert "0.18.0" not in typer.specifier
