"""The examples and the table of keys on the manual's page are true."""

import re

from scenarios.files.schema import keys_of, tables
from tests.dynamics.tools import line, played
from tests.support import ROOT

PAGE = (ROOT / "docs" / "dynamics.md").read_text("utf-8")


def block(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


def test_every_key_is_on_the_page():
    assert [key for key in keys_of(tables()["dynamics"]) if f"`{key}`" not in PAGE] == []


def test_the_example_files_do_what_the_page_says():
    settings = "network.channels=2", "dynamics.link_trace=t", "dynamics.movement=m"
    *_, (_, _, world) = played(line(*settings, files={"t": block("csv"), "m": block("tcl")}), 100)
    assert (world.mbps(0, 1), world.pdr(1, 0), world.positions[1]) == ((18, 6), (0.8, 0.8), (28, 80))
