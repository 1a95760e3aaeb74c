"""The pages that repeat what the source says are current."""

import inspect
import runpy
import tomllib

from tests.support import ROOT

SCRIPT = runpy.run_path(ROOT / "docs" / "reference.py")


def test_the_reference_is_current():
    assert SCRIPT["PAGE"].read_text("utf-8") == SCRIPT["page"](), "run python docs/reference.py"


def test_every_name_that_the_reference_mentions_is_exported():
    SCRIPT["page"]()
    assert not SCRIPT["UNEXPORTED"], "add these to an __all__"


def test_every_public_class_and_function_has_a_docstring():
    things = {name: t for package in SCRIPT["PACKAGES"] for name, t in SCRIPT["public"](package).items()}
    # A dataclass without one gets its signature instead.
    things = {name: t for name, t in things.items() if inspect.isclass(t) or inspect.isroutine(t)}
    assert [n for n, t in things.items() if (t.__doc__ or f"{n}(").startswith(f"{n}(")] == []


def test_the_citation_names_this_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
