"""Nodes that move, links that come and go, each node's own cells, and blame, in Chromium."""

import math

import pytest
from msgspec.structs import replace

from tests.report.reading import contents, fits_the_window, node_centres, slide, text
from tests.report.runs import MS, by_hand, chain, data_in, emulated
from tests.traces import samples
from traces import events as e
from traces.report import changes, history, write_report


def test_a_node_walks_and_its_links_and_conflicts_follow(show, tmp_path, width):
    """e leaves (400, 0) for (0, 100) at 10 ms and is there at 30 ms. It loses d on the way, and meets a."""
    network = replace(chain(), events=(), settings={"network": {"interference_m": 120}})
    events = [
        e.Move(0, 10 * MS, "e", (), 400, 0, 0, 100, math.hypot(400, 100) / 0.020),
        e.Link(1, 21 * MS, "d", (), "e", ()),
        e.Link(2, 27 * MS, "e", (), "a", (12.0, 0.0)),
        e.Timer(3, 40 * MS, "a", (), "hello"),
    ]
    page = show(by_hand(tmp_path, events, network), width)

    def at(ms):
        slide(page, ms)
        return node_centres(page)[4], contents(page, "#map .links title")[3:]

    (start, before), (halfway, _), (_, between), (end, after) = map(at, (5, 20, 25, 35))
    assert (before, between, after) == (["d → e"], [], ["e → a"])
    assert halfway == pytest.approx([(a + b) / 2 for a, b in zip(start, end, strict=True)], abs=0.5)
    assert end[0] == pytest.approx(node_centres(page)[0][0], abs=1)
    assert contents(page, "#map .nodes circle title")[4] == "e: 2 radios, at (0, 100) m"
    page.select_option("#link select", label="e → a")
    assert text(page, "#link .rivals") == "Conflicts with 2 links: a → b, b → c"
    slide(page, 5)
    assert "e → a does not exist at this time" in text(page, "#link .facts")
    assert fits_the_window(page)


def test_each_node_changes_its_own_cells(show, tmp_path):
    """a sends in slot 3 and later claims slot 5, which b is slow to listen in. d sends until it crashes."""
    events = [
        e.Cells(0, 1 * MS, "b", (), 10, (), ((3, "a", 0, 1, None),)),
        e.Cells(1, 2 * MS, "a", (), 10, ((3, "b", 0, 0, None),), ()),
        e.Cells(2, 3 * MS, "d", (), 10, ((7, "e", 1, 0, "s"),), ()),
        e.Cells(3, 900 * MS, "a", (), 10, ((3, "b", 0, 0, None), (5, "b", 0, 0, None)), ()),
        e.Cells(4, 950 * MS, "b", (), 10, (), ((3, "a", 0, 1, None), (5, "a", 0, 1, None))),
        e.Timer(5, 2000 * MS, "a", (), "hello"),
    ]
    page = show(by_hand(tmp_path, events))

    def cells(ms):
        slide(page, ms)
        paths = (page.locator(f"#frame .scroll .{style}").all() for style in ("slots", "fresh", "unheard"))
        return [sum(path.get_attribute("d").count("M") for path in each) for each in paths]

    assert [cells(ms) for ms in (0, 10, 800, 920, 1000, 2000)] == [
        [0, 0, 0],
        [2, 2, 1],
        [1, 0, 0],
        [2, 1, 1],
        [2, 1, 0],
        [2, 0, 0],
    ]
    assert "2 transmissions in a frame of 10 slots. The last change was by b, at 950 ms" in text(
        page, "#frame"
    )
    page.select_option("#frame select", "radio")
    assert contents(page, "#frame .scroll title") == ["a radio 0", "b radio 1"]


def test_blame_names_a_planted_slow_link_first(show, tmp_path, width):
    slow = 'events=[{at_ms = 0, kind = "delay", from = "A", to = "C", delay_ms = 30}]'
    emulated(tmp_path, "toy", "run.max_rounds=10", slow)
    page = show(tmp_path, width)
    page.check("#map [name=blame]")
    worst = samples.cli("trace", tmp_path, "blame", "--json").json["links"][0]
    assert text(page, "#map .by-link li:first-child").startswith(f"{worst['ms']:.0f} ms A → C delay 100%")
    widest = max(
        page.locator("#map .blame line").all(), key=lambda line: float(line.get_attribute("opacity"))
    )
    assert widest.text_content().endswith("for A → C")
    assert fits_the_window(page)


def test_rates_are_drawn_against_the_moving_optimum(show, tmp_path):
    """From 1 s on, s2 has the 2 Mb/s link A → C to itself."""
    stop = 'events=[{at_ms = 1000, kind = "stop", service = "s1"}]'
    drawn = ["dynamics.rate_change_ms=1e9", "run.duration_ms=2000", "run.window_ms=250"]
    result = emulated(tmp_path, "toy", stop, *drawn, level="rounds")
    page = show(tmp_path)
    assert text(page, "h1") == f"Delivered {result.tracking.share:.1%} of the moving optimum"
    assert f"s2 A → C {result.tracking.services['s2'].share:.1%}" in text(page, ".services")
    assert "stop s1 at 1,000 ms" in contents(page, "#rates .mark title")
    optima = data_in(tmp_path / "report.html")["optima"]["kept"]
    assert (optima[0]["rates"][1], optima[-1]["rates"][1]) == (1, 2)
    page.locator(".services input").first.uncheck()
    for chart in ("#rates", "#delivered"):
        optimum = page.locator(f"{chart} .guide[stroke-dasharray='7 4']").bounding_box()
        assert optimum["height"] > 40, chart


def test_thinning_spares_moments_and_the_links_that_seldom_change(tmp_path, monkeypatch):
    monkeypatch.setattr(history, "STATE_ENTRIES", 50)
    monkeypatch.setattr(changes, "MOST_LINK_CHANGES", 1)
    states = [e.State(n, n * MS, None, (), n, (), (), moment=n == 77) for n in range(200)]
    links = [
        e.Link(n, n * MS, *(("b", (), "c") if n == 333 else ("a", (), "b")), (n,)) for n in range(200, 999)
    ]
    data = data_in(write_report(by_hand(tmp_path, states + links)).path)
    assert len(data["states"]["kept"]) < 10
    assert 77 in [state["round"] for state in data["states"]["kept"]]
    often, seldom = (data["linkChanges"]["of"][link] for link in "01")
    assert (len(often) < 70, often[-1]["mbps"], seldom) == (True, [998], [{"ms": 333, "mbps": [333]}])
