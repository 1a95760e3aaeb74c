"""The page in Chromium. The `show` fixture also fails a test on a console error or a network request."""

import json
import math
from itertools import combinations

import pytest

from tests.report.reading import contents, count, node_centres, slide, text
from tests.report.runs import MARKUP, MS, by_hand, chain, chatter, emulated
from tests.support import ROOT
from traces import Filter
from traces import events as e
from traces.report import detail
from traces.storage import reader


def listed_ids(page, table=".rows"):
    return [int(cell[1:]) for cell in contents(page, f"#events {table} tbody td:first-child")]


@pytest.fixture
def story(show, tmp_path):
    return show(by_hand(tmp_path))


def test_the_slider_drives_every_panel(story):
    page = story
    slide(page, 2)
    assert (count(page, "#map .frames .on-air"), count(page, "#map .frames .in-flight")) == (1, 2)
    assert (count(page, "#map .flow"), count(page, "#map .losses .loss")) == (0, 0)
    assert "No schedule is installed yet" in text(page, "#frame .note")

    slide(page, 10)
    assert text(page, "#timeline .round") == "round 1"
    assert contents(page, "#map .flow title") == ["s on a → b: 3.000 Mb/s"]
    assert contents(page, "#map .losses title") == ["prices from b, frame 0, lost: interference"]
    assert text(page, "#rates .legend") == "s 1.500 Mb/s t 2.000 Mb/s"
    assert "imbalance 25.0% overload 12.5% rate error 50.0%" in text(page, "#convergence .legend")
    assert text(page, "#overhead .by-kind") == "prices 100 flows 0"
    assert (count(page, "#sequence .arrow"), count(page, "#sequence .arrow.lost")) == (3, 1)
    assert contents(page, "#events tr.past td:first-child")[-1] == "#5"

    slide(page, 26)
    assert text(page, "#rates .legend") == "s 3.000 Mb/s t 2.250 Mb/s"
    assert (count(page, "#map .flow"), count(page, "#map .nodes .down")) == (3, 0)
    assert contents(page, "#map .prices title") == [
        "price of the air taken by a → b: 0.250",
        "price of the air taken by b → c: 0.125",
        "price of the air taken by c → d: 0.125",
    ]
    assert text(page, "#overhead .by-node") == "b 100 a 60 c 0 d 0 e 0"
    assert "Schedule 0, from 25 ms: 2 transmissions" in text(page, "#frame .note")

    slide(page, 39)
    assert (count(page, "#map .nodes .down"), count(page, "#map .links .broken")) == (1, 2)
    assert "Schedule 1, from 35 ms: 1 transmission" in text(page, "#frame .note")
    page.get_by_label("Show a shorter time").click()
    assert count(page, "#sequence .arrow") == 0
    slide(page, 20)
    assert contents(page, "#sequence .arrow title") == ["#7 at 14 ms: flows from a, frame 1"]


def test_an_incomplete_run_says_so_and_marks_only_the_faults_that_it_reached(story):
    assert text(story, "h1") == "Incomplete: the trace ends at 40 ms"
    assert "seed 9223372036854775807" in text(story, ".setup")
    assert "t c → d 2.000 2.250 2.500 −10.00%" in text(story, ".services")
    assert contents(story, "#rates .fault title") == ["crash d at 30 ms"]


def test_filters_change_what_is_shown(story):
    page = story
    slide(page, 26)
    page.locator(".services input").first.uncheck()
    assert contents(page, "#map .flow title") == ["t on c → d: 1.500 Mb/s"]
    assert count(page, "#frame .slots") == 0
    page.select_option("#rates select", label="over the optimum")
    assert text(page, "#rates .legend") == "t 0.9000"
    page.click(".all-services")
    page.select_option("#frame select", "radio")
    assert contents(page, "#frame .scroll title") == ["a radio 1", "b radio 0", "b radio 1", "c radio 0"]
    page.uncheck("#map [name=flows]")
    assert count(page, "#map .flow") == 0
    page.select_option("#overhead select", "lost")
    assert text(page, "#overhead .by-node").startswith("b 1 a 0")

    slide(page, 10)
    page.get_by_label("Remove c").click()
    assert (count(page, "#sequence .arrow"), count(page, "#sequence .arrow.lost")) == (2, 0)
    page.select_option("#sequence select", label="c")
    assert count(page, "#sequence .arrow.lost") == 1


def test_events_are_searched_and_explained(story):
    page = story
    page.fill("#events input", "INTERFERENCE prices")
    assert listed_ids(page) == [3]
    page.fill("#events input", "")
    page.select_option("#events [name=kind]", label="receive")
    assert listed_ids(page) == [2, 7]
    page.select_option("#events [name=node]", label="b")
    assert listed_ids(page) == [7]
    page.get_by_role("button", name="#7").click()
    assert listed_ids(page, ".why") == [7, 6, 2, 1]
    assert "#1 13.000 ms before" in text(page, "#events .why")
    assert page.input_value("#time") == "14"


def test_a_click_on_a_link_shows_its_conflicts(story):
    """c disturbs b, so c → d conflicts with a → b. d → e is too far off, and on the other channel."""
    before = story.locator("#map .drawing").bounding_box()
    a, b, *_ = node_centres(story)
    story.mouse.click((a[0] + b[0]) / 2, (a[1] + b[1]) / 2)
    assert story.locator("#map .drawing").bounding_box() == before
    assert text(story, "#link .rivals") == "Conflicts with 2 links: b → c, c → d"
    assert "Channel 0: capacity 6.00 Mb/s; s 3.00 Mb/s; price of its row 0.500. Channel 1: unusable" in text(
        story, "#link"
    )
    assert (count(story, "#map .conflicts .conflict"), count(story, "#map .conflicts .shares-radio")) == (
        1,
        1,
    )
    story.select_option("#link select", label="d → e")
    assert text(story, "#link .rivals") == "Conflicts with 2 links: b → c, c → d"
    story.select_option("#link select", label="b → c")
    assert text(story, "#link .rivals") == "Conflicts with 3 links: a → b, c → d, d → e"


def test_the_keyboard_moves_and_zooms_time(story):
    for key, ms in [("ArrowLeft", 20), ("ArrowLeft", 10), (".", 12), ("]", 30), (",", 25)]:
        story.keyboard.press(key)
        assert float(story.input_value("#time")) == ms
    story.keyboard.press("+")
    assert [story.get_attribute("#time", end) for end in ("min", "max")] == ["15", "35"]
    story.keyboard.press("0")
    assert story.get_attribute("#time", "max") == "40"
    story.keyboard.press("Space")
    story.locator("#map .nodes .down").wait_for()
    story.keyboard.press("/")
    story.keyboard.type("#12")
    assert listed_ids(story) == [12]


@pytest.mark.parametrize(
    ("positions", "lengths"),
    [
        ([(0, 0), (0, 0), (150, 0), (150, 150), (200_000, 0)], ["200 km"]),
        ([(0, 0), (100, 0), (0, 100), (141_000, 141_000), (141_100, 141_000)], ["199 km"]),
        ([(7, 7)] * 5, []),
    ],
    ids=["one spot and one far away", "two towns", "all at one spot"],
)
def test_the_map_stays_readable(show, tmp_path, positions, lengths):
    page = show(by_hand(tmp_path, network=chain(positions)))
    centres, box = node_centres(page), page.locator("#map .drawing").bounding_box()
    assert all(0 < x - box["x"] < box["width"] and 0 < y - box["y"] < box["height"] for x, y in centres)
    for (one, at), (other, other_at) in combinations(zip(positions, centres, strict=True), 2):
        assert math.dist(at, other_at) > (25 if one == other else 100)
    assert sorted(contents(page, "#map .nodes text")) == list("abcde")
    assert contents(page, "#map .lengths text") == lengths
    page.check("#map [name=exact]")
    assert math.dist(*node_centres(page)[:2]) < 1


def test_the_map_zooms_and_a_drag_across_a_chart_zooms_time(story):
    before = math.dist(*node_centres(story)[1:3])
    story.click("#map .closer")
    assert math.dist(*node_centres(story)[1:3]) == pytest.approx(2 * before, abs=1)
    story.click("#map .enlarge")
    assert story.locator("#map").bounding_box()["width"] > 1200
    story.locator("#rates .drawing").scroll_into_view_if_needed()
    ticks = [story.locator("#rates text").get_by_text(ms, exact=True).bounding_box() for ms in ("10", "30")]
    for move, box in zip((story.mouse.down, story.mouse.up), ticks, strict=True):
        story.mouse.move(box["x"] + box["width"] / 2, box["y"] - 40)
        move()
    span = [float(story.get_attribute("#time", end)) for end in ("min", "max")]
    assert span == pytest.approx([10, 30], abs=0.1)


@pytest.mark.own_tab
def test_play_starts_at_the_beginning_and_goes_at_the_chosen_speed(show, tmp_path):
    page = show(by_hand(tmp_path))
    page.clock.install(time=0)
    page.clock.pause_at(1000)

    def play(speed, real_ms):
        page.select_option("#timeline .speed", label=speed)
        page.get_by_role("button", name="Play").dispatch_event("click")
        page.clock.run_for(real_ms)
        if text(page, "#timeline .play") == "Pause":
            page.get_by_role("button", name="Pause").dispatch_event("click")
        return float(page.input_value("#time"))

    assert page.input_value("#time") == "40"
    assert play("1/100", 200) == pytest.approx(2, abs=0.4)
    assert play("1/10", 200) == pytest.approx(22, abs=4)
    assert play("real time", 100) == 40
    assert play("1/1,000", 200) == pytest.approx(0.2, abs=0.04)

    page.get_by_role("button", name="Play").dispatch_event("click")
    page.locator("#timeline .ms").fill("")
    for key in ("1", "7", "Enter"):
        page.clock.run_for(50)
        page.keyboard.press(key)
    assert page.input_value("#time") == "17"


def test_a_brief_spike_does_not_flatten_the_rates(show, tmp_path):
    rates = {n: 400.0 if n == 1 else 3.0 for n in range(1, 100)}
    page = show(
        by_hand(tmp_path, [e.Round(n, n * MS, None, (), n, {"s": x}, 0, 0, 0) for n, x in rates.items()])
    )
    assert contents(page, "#rates text[text-anchor=end]") == [*"01234", "peaks up to 400 are cut off"]
    slide(page, 1)
    assert text(page, "#rates .legend").startswith("s 400.0 Mb/s")
    for _ in range(4):
        page.keyboard.press("+")
    assert count(page, "#rates .peak") == 0


def test_a_thinned_page_says_how(show, tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "BLOCK_BYTES", 2000)
    monkeypatch.setattr(detail, "STRETCHES", 4)
    page = show(by_hand(tmp_path, chatter(5000)))
    assert "of 5,000, in unbroken stretches" in text(page, "#about .thinning")
    assert "250,000 bytes" in text(page, "#overhead .note")
    slide(page, 500)
    assert "thinned out" in text(page, "#sequence .note")
    slide(page, 5)
    assert "thinned out" not in text(page, "#sequence .note")


def test_any_id_stays_text_and_a_narrow_window_does_not_scroll_sideways(show, tmp_path):
    markup, scenario = json.dumps(MARKUP), tmp_path / "odd.toml"
    scenario.write_text(f"""
        name = {markup}
        nodes = [{{id = {markup}, x = 0, y = 0}}, {{id = "__proto__", x = 99, y = 0}}]
        services = [{{id = {markup}, from = {markup}, to = "__proto__", demand_mbps = 1, qos = 0.5}},
                    {{id = "constructor", from = "__proto__", to = {markup}, demand_mbps = 1, qos = 0}}]
        events = [{{at_ms = 2, kind = "stop", service = "constructor"}}]
    """)
    emulated(tmp_path / "run", scenario, "run.max_rounds=30")
    page = show(tmp_path / "run", width=360)
    page.select_option("#link select", index=1)
    assert page.title() == f"{MARKUP} · fairmesh"
    for panel in ("headline", "map", "link", "rates", "sequence", "overhead", "frame", "events"):
        assert MARKUP in page.text_content(f"#{panel}"), panel
    assert not [bold for bold in contents(page, "b") if bold.startswith('"=1+1')]
    assert "stopped" in text(page, ".services tr:has-text('constructor')")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_headline_gives_the_toys_known_answer(show, tmp_path):
    result = emulated(tmp_path, "toy", "tdma.reschedule_rounds=50")
    page = show(tmp_path)
    assert text(page, "h1").startswith(f"Settled to 1% at round {result.settled_round},")
    assert contents(page, ".services td:nth-child(5)") == ["0.5000", "1.000"]
    page.click("#timeline .whole")
    slide(page, round(float(page.get_attribute("#time", "max")) / 2))
    delivered = [float(readout.split()[0]) for readout in contents(page, "#delivered .legend b")]
    assert delivered == pytest.approx([0.5, 1.0], rel=0.3)
    assert "The final schedule, from" in text(page, "#frame .note")


@pytest.mark.parametrize("place", ["traces/format-1", "compatibility/0.2/run"], ids=["0.1", "0.2"])
def test_a_folder_of_an_earlier_release_is_shown(show, tmp_path, place):
    folder = ROOT / "tests" / place
    page = show(folder, out=tmp_path / "page.html")
    page.click("#timeline .whole", force=True)
    page.locator("#time").press("End")
    result = json.loads((folder / "result.json").read_text())
    total = result["overhead"]["bytes"]
    assert text(page, "h1").startswith("Settled" if result["settled"] else "Did not settle")
    assert text(page, "#overhead .note").startswith(f"{total:,} bytes up to")
    assert count(page, "#map .nodes circle") == len(result["overhead"]["by_node"])
    assert count(page, "#map .flow") > 0


SHORT = "run.max_rounds=20"
UNUSUAL = {
    "no round": (["medium.loss=1", "run.max_ms=200"], {}, "#rates", "No round was completed"),
    "no optimum": ([SHORT, "run.optimum=false"], {}, "h1", "no optimum was computed"),
    "link-state": ([SHORT, "protocol.name=link-state"], {}, ".setup", "link-state"),
    "free, cliques, hops": (
        [SHORT, "protocol.mode=free", "protocol.model=cliques", "network.interference_hops=1"],
        {"level": "full"},
        "#map .note",
        "Interference is by hops",
    ),
    "wifi": (["protocol.name=wifi", "run.max_ms=300"], {}, "h1", "Plain Wi-Fi"),
    "sinr": ([SHORT, "medium.access=csma", "medium.reception=sinr"], {}, ".setup", "reception by SINR"),
    "level rounds": ([SHORT], {"level": "rounds"}, "#overhead .note", "totals are the result's"),
    "only arrivals": ([SHORT], {"keep": Filter(kinds=("receive",))}, ".warnings", "The trace has gaps"),
    "no event": ([SHORT], {"keep": Filter(from_ms=1e9)}, "#frame .note", "The final schedule"),
}


@pytest.mark.parametrize(("settings", "options", "selector", "words"), UNUSUAL.values(), ids=UNUSUAL)
def test_an_unusual_run_is_shown_for_what_it_is(show, tmp_path, settings, options, selector, words):
    emulated(tmp_path, "toy", *settings, **options)
    page = show(tmp_path)
    assert words in page.text_content(selector)
    for key in ("ArrowLeft", ",", "[", "+", "ArrowRight", "]"):
        page.keyboard.press(key)
        shown = page.locator("#report").inner_html()
        assert [word for word in ("NaN", "undefined", "Infinity", "null") if word in shown] == []
