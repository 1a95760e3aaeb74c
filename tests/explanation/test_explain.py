"""`fairmesh explain`, against answers by hand and from an independent solver."""

import json
import math
import shlex
from functools import cache

import pytest
from playwright.sync_api import sync_playwright

from emulator import explain
from emulator.explanation import page, wording
from protocols.central import solve
from scenarios import import_file, load, loads, override
from tests.report import chromium
from tests.support import CASES, ROOT, case, fairmesh

VILLAGE = case("internet/village")
#: The village with names that an override, a shell and a page could each misread.
ODD_NAMES = {
    "hall": "10.0.0.1",
    "mill": 'a.b = "c"',
    "barn": "<img src=x onerror=alert(1)>",
    "inn": "it's $HOME",
}


@cache
def odd_village():
    text = VILLAGE.read_text()
    for name, odd in ODD_NAMES.items():
        text = text.replace(f'"{name}"', json.dumps(odd))
    scenario = loads(text)
    return scenario, explain(scenario)


def test_the_village_by_hand():
    """Airtime is (mill + 2·(barn + loft) − inn's uplink) / 12, and each home takes a third of it."""
    found = explain(load(VILLAGE))
    air, uplink = found.bottlenecks
    assert str(air) == "the air around mill on channel 0, shared by 3 homes"
    assert (air.price, uplink.price) == pytest.approx((36 / 13, 3 / 13), rel=1e-5)
    assert (uplink.kind, uplink.nodes, uplink.channel) == ("uplink", ["inn"], None)
    assert list(found.services)[-1] == "mill"
    assert [route.nodes for route in found.services["mill"].routes] == [["hall", "mill"]]
    gains = {upgrade.what: upgrade.utility_gain for upgrade in found.upgrades}
    assert gains["a larger uplink at inn (2 Mb/s)"] == pytest.approx(3 * math.log(14 / 13), abs=1e-5)
    assert found.upgrades[0].what == "a 100 Mb/s cable between hall and mill"
    assert found.upgrades[0].rates_mbps == pytest.approx({"mill": 9, "barn": 6, "loft": 6}, rel=1e-5)


def test_the_first_radio_that_it_proposes_is_the_one_that_gains_most():
    expected = json.loads((CASES / "internet/expected.json").read_text())["one-radio"]
    scenario = load(case("internet/one-radio"))
    found = explain(scenario)
    assert found.rates_mbps == pytest.approx(expected["cliques"], rel=1e-4)
    gains = {u.nodes[0]: u.utility_gain for u in found.upgrades if u.kind == "radio"}
    true = expected["utility_gain_of_one_more_radio"]
    assert next(iter(gains)) == max(true, key=true.get)
    assert gains == pytest.approx({node: true[node] for node in gains}, abs=1e-3)
    (channel,) = (upgrade for upgrade in found.upgrades if upgrade.kind == "channel")
    wider = override(scenario, channel.set)
    assert [link.mbps for link in wider.links[:2]] == [(9, 6, 9), (6, 9, 6)]
    # With no floor at its limit, the prices of all that is full add up to the weights.
    assert sum(row.price for row in found.bottlenecks) == pytest.approx(len(scenario.services), rel=1e-4)


def test_it_says_which_floors_an_upgrade_would_meet():
    """Floors of 3 Mb/s need (3 + 2·6 − 1) / 12 of the air, and still 13 / 12 with 2 Mb/s at the inn.

    Scaled to fit, they hold the barn and the loft below 3, and leave the mill more than that.
    """
    found = explain(load(VILLAGE, [f"services.{home}.demand_mbps=12" for home in ("mill", "barn", "loft")]))
    effects = {upgrade.what: wording.effect(found, upgrade) for upgrade in found.upgrades}
    assert effects["a 100 Mb/s cable between hall and mill"].endswith("floors missed 2 → 0")
    assert effects["a larger uplink at inn (2 Mb/s)"].endswith("floors missed 2 → 2")


def test_a_node_with_a_radio_for_each_channel_is_short_of_air():
    found = explain(load("toy"))
    assert [(row.kind, row.channel) for row in found.bottlenecks] == [("air", 0)]
    assert "radio" not in {upgrade.kind for upgrade in found.upgrades}


def test_an_imported_mesh_is_explained_by_host_names_and_changed_by_ids():
    """a → b → c at 24 Mb/s on two channels. Home b takes one channel, and c's two hops share the other."""
    scenario = import_file(ROOT / "tests/scenarios/exports/vpn-uplink.json", traffic="internet")
    found = explain(scenario)
    assert found.rates_mbps == pytest.approx({"roof-b": 24, "roof-c": 12}, rel=1e-5)
    assert wording.routes(found, found.services["roof-c"]) == ["roof-a → roof-b → roof-c"]
    assert all(row.what.startswith("the air around roof-") for row in found.bottlenecks)
    assert all(each.share > 0.01 for s in found.services.values() for each in s.held_back_by)
    best = found.upgrades[0]
    assert (best.what, best.nodes) == ("a 100 Mb/s cable between roof-a and roof-b", ["a", "b"])
    assert best.set[0] == "links.a.b.wired=true"
    assert ">roof-a</text>" in page(scenario, found)


def test_the_options_that_it_prints_make_each_gain_whatever_the_names():
    scenario, found = odd_village()
    assert {upgrade.kind for upgrade in found.upgrades} == {"cable", "link", "channel", "uplink"}
    for upgrade in found.upgrades:
        after = solve(override(scenario, shlex.split(wording.options(upgrade))[1::2]), model="cliques")
        assert after.utility - found.utility == pytest.approx(upgrade.utility_gain)


def test_the_command_prints_json_and_keeps_a_page_that_is_there(tmp_path):
    out = tmp_path / "map.html"
    document = json.loads(fairmesh("explain", VILLAGE, "--json", "--top", 2, "--out", out).stdout)
    assert document["bottlenecks"][0].keys() >= {"kind", "nodes", "channel", "price", "services"}
    assert [u.keys() >= {"what", "set", "utility_gain", "rates_mbps"} for u in document["upgrades"]] == [
        True
    ] * 2
    before = out.read_bytes()
    again = fairmesh("explain", "toy", "--out", out)
    assert (again.returncode, out.read_bytes()) == (2, before)
    assert "--force" in again.stderr


@pytest.mark.skipif(chromium.find() is None, reason="no Chromium is installed")
def test_the_page_shows_a_picked_route_and_keeps_names_as_text():
    with sync_playwright() as playwright:
        tab, errors = chromium.launch(playwright).new_page(), []
        tab.on("pageerror", lambda error: errors.append(error))
        tab.set_content(page(*odd_village()))
        tab.click("#services li:last-child")
        assert set(tab.locator(".node.picked text").all_text_contents()) == {
            ODD_NAMES["hall"],
            ODD_NAMES["mill"],
        }
        assert (tab.locator("line.picked").count(), tab.locator("img").count(), errors) == (1, 0, [])
