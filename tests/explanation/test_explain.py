"""`fairmesh explain`, against answers by hand and from an independent solver."""

import json
import math
import shlex
from functools import cache

import pytest

from emulator import explain
from emulator.cli import common
from emulator.explanation import budget, page, wording
from protocols.central import solve
from protocols.central.effort import FINE, ROUGH, ROUGHEST, Effort
from protocols.central.rough import Pooling
from scenarios import InputError, Network, import_file, load, loads, override
from scenarios.graph.conflicts import clique_rows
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


def test_for_one_home_upgrades_are_ranked_by_what_it_gains():
    """The air is (mill + 2·(barn + loft) − inn's uplink) / 12. A cable to the mill gives 9, 6 and 6."""
    scenario = load(VILLAGE)
    found = explain(scenario, node="LOFT")
    assert (found.node, list(found.services)) == ("loft", ["loft"])
    gains = {upgrade.what: upgrade.own_gain for upgrade in found.upgrades}
    assert gains["a larger uplink at inn (2 Mb/s)"] == pytest.approx(14 / 13 - 1, abs=1e-4)
    assert gains["a 100 Mb/s cable between hall and mill"] == pytest.approx(6 / (13 / 6) - 1, abs=1e-4)
    assert list(gains.values()) == pytest.approx(sorted(gains.values(), reverse=True), abs=1e-6)
    with pytest.raises(InputError, match="unknown node 'lofts'; did you mean 'loft'"):
        explain(scenario, node="lofts")
    with pytest.raises(InputError, match="no service starts or ends at 'hall'"):
        explain(scenario, node="hall")


def two_islands(tmp_path):
    """Gateway g has an uplink of 4 Mb/s for four homes. Gateway h has one home, on a link of 0.1 Mb/s."""
    rows = [*(f"g,a{n},50" for n in range(4)), "h,slow,0.1"]
    (tmp_path / "links.csv").write_text("\n".join(["from,to,mbps", *rows]))
    return import_file(tmp_path / "links.csv", gateway=["g:4", "h"], on_note=print)


def test_for_one_home_what_helps_only_others_is_left_out(tmp_path):
    scenario = two_islands(tmp_path)
    assert "uplink" in {upgrade.kind for upgrade in explain(scenario).upgrades}
    found = explain(scenario, node="slow")
    assert [(u.kind, round(u.own_gain, 3)) for u in found.upgrades] == [("cable", 50 / 0.2 - 1), ("link", 1)]
    assert all(row.services == ["slow"] for row in found.bottlenecks)
    assert wording.title(found.upgrades[0]) == "a 100 Mb/s cable between h and slow, of unknown length"


@pytest.mark.parametrize("precision", [ROUGH, ROUGHEST])
@pytest.mark.parametrize("name", ["homes20", "one-radio", "village"])
def test_a_coarse_solve_is_as_near_to_the_optimum_as_its_warning_says(name, precision):
    expected = json.loads((CASES / "internet/expected.json").read_text())[name]["cliques"]
    found = solve(load(case(f"internet/{name}")), model="cliques", effort=Effort(precision))
    assert found.rates_mbps == pytest.approx(expected, rel=0.02 if precision == ROUGH else 0.2)


@pytest.mark.parametrize("radios", [1, 2, 3])
def test_pooling_channels_that_are_alike_changes_neither_rates_nor_the_sum_of_prices(radios):
    scenario = load("village", [f"network.radios={radios}", "network.channels=3"])
    network = Network.of(scenario)
    assert Pooling(network).channels == 3
    fine, rough = (solve(scenario, model="cliques", effort=Effort(each)) for each in (FINE, ROUGH))
    assert rough.rates_mbps == pytest.approx(fine.rates_mbps, rel=0.02)
    assert sum(row.price for row in rough.prices.rows) == pytest.approx(13, rel=0.02)
    assert (clique_rows(network.topology) @ (rough.flows.sum(axis=0) / network.arc_mbps)).max() < 1.01


def test_a_network_that_takes_too_much_work_gets_a_coarser_answer_that_says_so(monkeypatch):
    monkeypatch.setattr(budget, "LADDER", ((FINE, 5e3), (ROUGH, 1e6)))
    monkeypatch.setattr(budget, "WORK", 1e5)
    scenario, shown = load(VILLAGE), []
    found = explain(scenario, progress=lambda text, *_: shown.append(text))
    assert found.coarse
    assert found.rates_mbps == pytest.approx({"mill": 13 / 3, "barn": 13 / 6, "loft": 13 / 6}, rel=0.02)
    assert ["coarser model" in found.warnings[0], "fewer changes" in found.warnings[1]] == [True, True]
    assert shown[-1].startswith(f"change {found.tried + 1} of")
    thorough = explain(scenario, thorough=True)
    assert (thorough.coarse, thorough.warnings, thorough.untried) == (False, [], 0)
    assert 0 < found.tried < thorough.tried


def test_progress_is_printed_where_no_bar_can_be_drawn(monkeypatch, capsys):
    monkeypatch.setattr(common, "_PROGRESS_LINE_S", -1)
    with common.progress_bar(or_lines=True) as show:
        show("change 1 of 20", 0, 20)
    assert capsys.readouterr() == ("", "working: change 1 of 20\n")
