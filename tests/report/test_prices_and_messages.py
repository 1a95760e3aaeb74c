"""Prices and the values inside messages, in Chromium, from a trace that is written out by hand."""

import pytest

from tests.report.reading import contents, count, slide, text
from tests.report.runs import MARKUP, MS, by_hand
from traces import events as e

FLOWS = (("a", "b", 0, "s", 3.0), ("c", "d", 0, "t", 1.5))


def priced():
    """b's frame collides at c with d's, and its packet goes again. Then there are two snapshots."""
    first = e.Content("prices", {"node prices of b": [0.25, 1.5], MARKUP: MARKUP}, 1, 7, 0, ("a", "c"))
    again = e.Content("prices", {}, 1, 7, 0, ("c",), True)
    early = (("a", "queue", "s", 2.0), ("b", "queue", "s", 0.5), ("c", "queue", "t", 0.75))
    rows = (("a", "b", 0, 0.125), ("b", "c", 0, 1.0), ("b", "c", 1, 0.5))
    return [
        e.Send(0, 1 * MS, "b", (), 0, "prices", 100, 2 * MS, 0, 0, 1, contents=(first,)),
        e.Send(1, 2 * MS, "d", (), 1, "hello", 30, 1 * MS, 0, 0),
        e.Receive(2, 3 * MS, "a", (0,), 0, "prices", "b", 1),
        e.Loss(3, 3 * MS, "c", (0,), 0, "prices", "b", "collision", 1, with_frames=(1,)),
        e.Send(4, 5 * MS, "b", (), 2, "prices", 100, 2 * MS, 0, 0, 1, True, contents=(again,)),
        e.Receive(5, 7 * MS, "c", (4,), 2, "prices", "b", 1),
        e.Round(6, 10 * MS, None, (), 1, {"s": 3.0, "t": 1.5}, None, 0.0, 0.0),
        e.State(7, 10 * MS, None, (), 1, FLOWS, (("a", "b", 0, 0.5),), early),
        e.State(8, 20 * MS, None, (), 2, FLOWS, rows, (("a", "queue", "s", 4.0),), (("d", "rows", 0.25),)),
    ]


@pytest.fixture
def page(show, tmp_path):
    return show(by_hand(tmp_path, priced()))


def test_the_chart_and_the_map_give_row_prices_at_the_sliders_time(page):
    assert text(page, "#prices .legend") == (
        "b → c ch 0 1.000 a → b ch 0 0.1250 b → c ch 1 0.5000 rows of d 0.2500"
    )
    assert contents(page, "#map .prices title") == [
        "price of a → b: 0.1250",
        "price of b → c: 1.500",
        "price of the rows of d: 0.2500",
    ]
    slide(page, 15)
    assert text(page, "#prices .legend").startswith("b → c ch 0 0 a → b ch 0 0.5000")
    page.select_option("#link select", label="b → c")
    assert text(page, "#prices .legend") == "b → c ch 0 0 b → c ch 1 0"
    page.uncheck("#map [name=prices]")
    assert count(page, "#map .prices title") == 0


def test_the_chart_and_the_map_give_node_prices_for_one_service(page):
    slide(page, 15)
    assert contents(page, "#map .node-prices title") == ["price of s at a: 2.000", "price of s at b: 0.5000"]
    at_a, at_b = (float(ring.get_attribute("r")) for ring in page.locator("#map .node-prices circle").all())
    assert at_a > at_b
    page.select_option("#prices select", label="at the nodes, for t")
    assert text(page, "#prices .legend") == "c 0.7500"
    assert contents(page, "#map .node-prices title") == ["price of t at c: 0.7500"]
    page.select_option("#map [name=commodity]", label="node prices for s")
    assert text(page, "#prices .legend") == "a 2.000 b 0.5000"
    page.select_option("#map [name=commodity]", label="no node prices")
    assert count(page, "#map .node-prices circle") == 0


def test_a_chosen_message_shows_its_values_and_what_it_collided_with(page):
    values = f"node prices of b 0.25 1.5 {MARKUP} {MARKUP}"
    slide(page, 3)
    page.locator("#sequence .transmission:has-text('#0 ') rect").click()
    assert text(page, "#message tbody") == f"prices 1 a, c {values}"
    assert text(page, "#message .fates") == "Arrived at a. Lost at c: collision with frame 1 (hello from d)."
    page.get_by_role("button", name="hello from d").click()
    assert "no values" in text(page, "#message")
    slide(page, 6)
    page.locator("#sequence .transmission:has-text('#4 ') rect").click()
    assert text(page, "#message tbody") == f"prices, again 1 c {values}"


def test_no_kind_of_message_has_the_colour_of_a_service(page):
    slide(page, 3)
    drawn = {each.get_attribute("color") for each in page.locator("#sequence .transmission").all()}
    palettes = "import('report/core/colours.js').then((c) => [c.SERVICE_COLOURS, c.OTHER_COLOURS])"
    of_services, others = map(set, page.evaluate(palettes))
    assert {line.get_attribute("stroke") for line in page.locator("#map .flow > line").all()} < of_services
    assert len(drawn) == 2
    assert drawn < others
    assert of_services.isdisjoint(others)
