"""Whole runs with gateways, cables and priority floors, against an independent solver's answers."""

import json

import pytest

from emulator.emulation import Emulation
from scenarios import load
from tests.emulation.tools import run_case
from tests.support import CASES, case

EXPECTED = json.loads((CASES / "internet/expected.json").read_text())
PROTOCOLS, PROFILES = ("tuned", "link-state"), ("ideal", "realistic")


def assert_delivered(result, expected):
    assert result.settled
    assert result.rates_mbps == pytest.approx(expected, rel=0.01)
    assert [name for name, mbps in expected.items() if result.delivered_mbps[name] < 0.97 * mbps] == []
    assert result.collisions == 0


@pytest.mark.parametrize(
    ("name", "protocol", "profile"),
    [
        *(("village", protocol, profile) for protocol in PROTOCOLS for profile in PROFILES),
        ("homes20", "link-state", "realistic"),
        ("one-radio", "link-state", "ideal"),
    ],
)
def test_every_home_gets_its_optimal_rate(name, protocol, profile):
    result = run_case(f"internet/{name}", f"run.profile={profile}", protocol=protocol)
    assert_delivered(result, EXPECTED[name]["lemma1"])


@pytest.mark.parametrize(
    ("name", "protocol", "below"),
    [("overbooked-4", "tuned", ["s1"]), ("overbooked-3", "link-state", ["s1", "s3"])],
)
def test_floors_with_priority_stand_and_those_that_are_missed_are_named(name, protocol, below):
    result = run_case(name, "protocol.floors=priority", protocol=protocol)
    assert_delivered(result, EXPECTED[name]["priority"])
    assert (result.floor_scale, result.below_floor) == (1, below)


@pytest.mark.parametrize(("profile", "at_ms"), [("ideal", 200), ("realistic", 3000)])
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_gateway_that_crashes_hands_its_homes_to_the_other(protocol, profile, at_ms):
    """Without the hall, the three homes share the 1 Mb/s of the inn."""
    result = run_case(
        "internet/village",
        f"run.profile={profile}",
        "protocol.floors=priority",
        f'events=[{{at_ms={at_ms}, kind="crash", node="hall"}}]',
        protocol=protocol,
    )
    assert result.phases[0].rates_mbps == pytest.approx(EXPECTED["village"]["lemma1"], rel=0.01)
    assert_delivered(result, dict.fromkeys(("mill", "barn", "loft"), 1 / 3))


def test_parts_that_disturb_each_other_are_warned_of_once_not_even_a_cable_joins_them():
    wire = [f"links.{ends}.wired=true" for ends in ("mill.barn", "barn.mill")]
    cut = 'events=[{at_ms=50, kind="cut", from="mill", to="barn"}]'
    joined, split = (
        Emulation(load(case("internet/village"), ["network.range_m=0", *wire, *events])).warnings
        for events in ([], [cut])
    )
    assert joined == []
    assert any(text.startswith("after the events at 50 ms, links hall→mill and barn→inn") for text in split)
