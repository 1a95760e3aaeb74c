"""The pages that repeat what the source says are current."""

import runpy
import tomllib

from tests.support import ROOT

SCRIPT = runpy.run_path(ROOT / "docs" / "reference.py")


def test_the_reference_is_current():
    assert SCRIPT["PAGE"].read_text("utf-8") == SCRIPT["page"](), "run python docs/reference.py"


def test_every_public_class_and_function_has_a_docstring():
    things = {name: t for package in SCRIPT["PACKAGES"] for name, t in SCRIPT["public"](package).items()}
    # A dataclass without one gets its signature instead.
    assert [n for n, t in things.items() if callable(t) and (t.__doc__ or f"{n}(").startswith(f"{n}(")] == []


def test_the_citation_names_this_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
