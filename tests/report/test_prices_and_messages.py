"""Prices and the values inside messages, in Chromium, from a trace that is written out by hand."""

import pytest

from tests.report.reading import contents, count, fits_the_window, slide, text, titled
from tests.report.runs import MARKUP, MS, by_hand, data_in, emulated
from traces import events as e
from traces.report import write_report

FLOWS = (("a", "b", 0, "s", 3.0), ("c", "d", 0, "t", 1.5))


def priced():
    """b's frame collides at c with d's, and its packet goes again. Then there are two snapshots."""
    first = e.Content(
        "prices",
        {"node prices of b": [0.25, 1.5], MARKUP: MARKUP},
        1,
        7,
        0,
        ("a", "c"),
        names={"node prices of b": ("s", MARKUP)},
    )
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
    """a → b takes 1/2 of the air and c → d 1/4. They count alike in each row, so they pay 2/3 and 1/3."""
    assert text(page, "#prices .legend") == (
        "row of b → c ch 0 1.000 row of a → b ch 0 0.1250 row of b → c ch 1 0.5000 rows of d 0.2500"
    )
    assert titled(page, "#map .prices") == {
        "price of the air taken by a → b": 1.08,
        "price of the air taken by c → d": 0.542,
        "price of the air or the radios around d": 0.25,
    }
    page.get_by_role("button", name="the air around a on channel 1").click()
    assert list(titled(page, "#map .prices").values()) == [0.333, 0.167]
    slide(page, 15)
    assert text(page, "#prices .legend").startswith("row of b → c ch 0 0 row of a → b ch 0 0.5000")
    page.select_option("#link select", label="b → c")
    assert text(page, "#prices .legend") == "row of b → c ch 0 0 row of b → c ch 1 0"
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


def test_unticking_a_service_takes_its_prices_away(page):
    slide(page, 15)
    page.select_option("#prices select", label="at the nodes, for s")
    page.locator(".services input").first.uncheck()
    assert titled(page, "#map .node-prices") == {"price of t at c": 0.75}
    assert titled(page, "#map .prices") == {"price of the air taken by c → d": 0.167}
    assert text(page, "#prices .legend") == "c 0.7500"
    page.locator(".services input").last.uncheck()
    assert count(page, "#map .node-prices circle, #map .nodes tspan") == 0


def test_a_clicked_message_shows_its_named_values_right_there(show, tmp_path, width):
    page = show(by_hand(tmp_path, priced()), width)
    values = f"node prices of b s 0.25 {MARKUP} 1.5 {MARKUP} {MARKUP}"
    slide(page, 3)
    bar = page.locator("#sequence .transmission:has-text('#0 ') rect")
    bar.scroll_into_view_if_needed()
    before = bar.bounding_box()
    bar.click()
    assert text(page, "#message .packet") == f"prices · round 1 · awaited at a, c {values}"
    assert (
        text(page, "#message .fates") == "Arrived at a. Lost at c: interference with frame 1 (hello from d)."
    )

    card, after = page.locator("#message").bounding_box(), bar.bounding_box()
    assert after["x"] == pytest.approx(before["x"], abs=2)
    assert card["x"] < after["x"] + after["width"] / 2 < card["x"] + card["width"]
    assert 0 < max(card["y"] - after["y"], after["y"] - card["y"] - card["height"]) < 30
    assert 0 <= card["y"] <= page.viewport_size["height"] - card["height"]
    assert fits_the_window(page)

    page.locator("#message").get_by_role("button", name="hello from d").click()
    assert "no values" in text(page, "#message")
    page.get_by_label("Close").click()
    page.locator("#events .rows").get_by_role("button", name="#4").first.click()
    assert text(page, "#events .packet") == f"prices, again · round 1 · awaited at c {values}"
    assert page.locator("#message").is_hidden()


@pytest.mark.parametrize("protocol", ["tuned", "paper"])
def test_a_real_message_names_each_value_as_its_sender_held_it(tmp_path, protocol):
    """In the toy, s1 goes from A to B, and s2 from A to C. The names are given once, and then carried on."""
    emulated(tmp_path, "toy", "run.max_rounds=8", f"protocol.name={protocol}")
    events = data_in(write_report(tmp_path).path)["events"]
    lists = [
        (title, text.split(), events["nameLists"][at])
        for title, text, at in events["values"]
        if " of " in title and title != "frames of"
    ]
    assert all(len(numbers) == len(names) for _, numbers, names in lists)
    _, numbers, names = [each for each in lists if each[0] == "flows of A"][-1]
    flows = dict(zip(names, map(float, numbers), strict=True))
    assert list(flows) == ["s1 on A → B", "s2 on A → B", "s1 on A → C", "s2 on A → C"]
    assert flows["s1 on A → B"] > flows["s2 on A → B"]
    assert flows["s2 on A → C"] > flows["s1 on A → C"]
    prices = next(names for title, _, names in lists if title == "node prices of A")
    assert prices[:3] == {"tuned": ["s1", "s2", "usual rate of s1"], "paper": ["s1", "s2"]}[protocol]


def test_no_kind_of_message_has_the_colour_of_a_service(page):
    slide(page, 3)
    drawn = {each.get_attribute("color") for each in page.locator("#sequence .transmission").all()}
    palettes = "import('report/core/colours.js').then((c) => [c.SERVICE_COLOURS, c.OTHER_COLOURS])"
    of_services, others = map(set, page.evaluate(palettes))
    assert {line.get_attribute("stroke") for line in page.locator("#map .flow > line").all()} < of_services
    assert len(drawn) == 2
    assert drawn < others
    assert of_services.isdisjoint(others)
