"""The page's bottlenecks come from the nodes' prices, and must be those that the central solver finds."""

import pytest

import scenarios
from emulator.explanation import explain
from tests.report.reading import contents, count, fits_the_window, text, titled
from tests.report.runs import emulated


@pytest.fixture(scope="module")
def village(tmp_path_factory):
    folder = tmp_path_factory.mktemp("village")
    emulated(folder, "village", level="rounds")
    return folder, explain(scenarios.load("village"), model="lemma1").bottlenecks


def listed(page):
    """The kind, name and price of each bottleneck."""
    return [
        (
            item.get_attribute("class"),
            item.locator("button").inner_text(),
            float(item.locator("b").inner_text()),
        )
        for item in page.locator("#map .ranking li").all()
    ]


def test_the_villages_bottlenecks_are_those_of_explain(show, village, width):
    folder, expected = village
    page = show(folder, width)
    kinds, names, prices = zip(*listed(page), strict=True)
    assert list(kinds) == [each.kind for each in expected] == ["air", "air", "uplink", "air", "air"]
    assert prices == pytest.approx([each.price for each in expected], rel=0.01)
    assert names[2] == expected[2].what == "the 8 Mb/s uplink of inn"
    assert sorted(name[-1] for name in names[:2]) == sorted(name[-1] for name in names[3:]) == ["0", "1"]

    glows = titled(page, "#map .prices")
    assert glows.pop("price of the 8 Mb/s uplink of inn") == pytest.approx(expected[2].price, rel=0.01)
    taking = {f"price of the air taken by {sender} → {to}" for each in expected for sender, to in each.links}
    assert glows.keys() == taking
    assert sum(glows.values()) == pytest.approx(
        sum(each.price for each in expected if each.kind == "air"), rel=0.01
    )
    assert "This run assumes" in text(page, "#headline")
    assert fits_the_window(page)


def test_each_home_has_its_own_colour_and_its_rate_apart_from_its_price(show, village):
    page = show(village[0])
    colours = [line.get_attribute("stroke") for line in page.locator(".services .swatch line").all()]
    assert len(set(colours)) == len(colours) == 13
    assert contents(page, "#map .nodes text:has-text('orchard') tspan") == ["↓0.749 Mb/s", "price −1.3"]
    page.locator(".services label:has-text('orchard') input").uncheck()
    assert count(page, "#map .nodes text:has-text('orchard') tspan") == 0


def test_a_full_cable_has_a_price_of_its_own(show, tmp_path):
    """The one service gets 2 Mb/s, and 1% more of the cable would add 0.01 to the log of that."""
    (tmp_path / "cable.toml").write_text("""
        nodes = [{id = "a", x = 0, y = 0}, {id = "b", x = 100, y = 0}, {id = "c", x = 200, y = 0}]
        links = [{from = "a", to = "b", mbps = 2, wired = true}, {from = "b", to = "c", mbps = 54}]
        services = [{id = "s", from = "a", to = "c", demand_mbps = 1, qos = 0}]
    """)
    emulated(tmp_path / "run", tmp_path / "cable.toml", level="rounds")
    page = show(tmp_path / "run")
    assert listed(page) == [("cable", "the 2 Mb/s cable from a to b", pytest.approx(1, rel=0.02))]
    assert list(titled(page, "#map .prices")) == ["price of the cable a → b"]
