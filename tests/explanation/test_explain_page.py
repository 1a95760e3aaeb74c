"""The page of `fairmesh explain` in a browser, at a laptop's width and at a phone's."""

import shlex

import pytest

from emulator.explanation import explain, page
from scenarios import load, loads
from tests.report import chromium
from tests.support import fairmesh

SCREENS = {
    "laptop": {"viewport": {"width": 1366, "height": 768}},
    "phone": {"viewport": {"width": 390, "height": 760}, "has_touch": True, "is_mobile": True},
}
ODD = "<img src=x onerror=alert(1)> it's"
#: Three homes share the 3 Mb/s uplink of the hall. The farm's link from the inn carries 2 Mb/s.
MESH = f"""
name = "hamlet"
nodes = [
  {{ id = "hall", x = 0, y = 0, uplink_mbps = 3, guessed = ["uplink"] }},
  {{ id = "a", name = "Bäckerei", x = 0, y = 600 }},
  {{ id = "b", name = "twin", x = 0, y = 600 }},
  {{ id = "c", name = "{ODD}", x = 600, y = 0 }},
  {{ id = "inn", x = 0, y = 2000, uplink_mbps = 50 }},
  {{ id = "farm", x = 2900, y = 2000, guessed = ["position"] }},
]
links = [
  {{ from = "hall", to = "a" }}, {{ from = "hall", to = "b" }}, {{ from = "hall", to = "c" }},
  {{ from = "inn", to = "farm", mbps = 2, rate_is = "guessed" }},
]
services = [
  {{ id = "a", from = "internet", to = "a", demand_mbps = 5, qos = 0 }},
  {{ id = "b", from = "internet", to = "b", demand_mbps = 5, qos = 0 }},
  {{ id = "c", from = "internet", to = "c", demand_mbps = 5, qos = 0 }},
  {{ id = "farm", from = "internet", to = "farm", demand_mbps = 5, qos = 0 }},
]
[network]
range_m = 0
"""


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("explain")
    (folder / "my mesh.toml").write_text(MESH, encoding="utf-8")
    done = fairmesh(
        "explain", folder / "my mesh.toml", "--set", "network.channels=1", "--out", folder / "a.html"
    )
    assert done.returncode == 0, done.stderr
    return folder / "a.html"


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="the page's tests need Playwright")
    if not chromium.find():
        pytest.skip(f"no browser: put chromium on PATH, or its path in {chromium.VARIABLE}")
    with api.sync_playwright() as playwright:
        yield chromium.launch(playwright)


@pytest.fixture(scope="module", params=SCREENS)
def screen(request, browser):
    context = browser.new_context(**SCREENS[request.param], permissions=["clipboard-read"])
    yield request.param, context.new_page()
    context.close()


@pytest.fixture
def tab(screen, written):
    """The page, freshly loaded. The test fails on any error in its script."""
    (_, tab), errors = screen, []
    tab.on("pageerror", lambda error: errors.append(error))
    tab.goto(written.as_uri())
    yield tab
    assert errors == []


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def names_shown(tab):
    """The names of the picked nodes, which must be on the screen and clear of each other."""
    texts = tab.locator(".node.picked text").all()
    boxes, size = [text.bounding_box() for text in texts], tab.viewport_size
    for index, box in enumerate(boxes):
        assert 0 <= box["x"] < size["width"]
        assert 0 <= box["y"] < size["height"]
        for other in boxes[:index]:
            assert (
                box["x"] > other["x"] + other["width"]
                or other["x"] > box["x"] + box["width"]
                or abs(box["y"] - other["y"]) > 11
            )
    return {text.text_content() for text in texts}


def test_it_says_the_tie_the_length_and_the_guesses_and_fits_the_width(tab):
    assert "3 services tie for the slowest, at 1 Mb/s." in tab.inner_text("header")
    cable = tab.locator("#upgrades li", has_text="cable between inn and farm")
    assert "2.9 km long" in cable.inner_text()
    assert (
        "the guessed position of farm; the guessed rate of inn–farm" in cable.locator(".guess").inner_text()
    )
    assert "the guessed uplink of hall" in tab.inner_text("#bottlenecks li:first-child .guess")
    assert tab.locator(".node.guessed text").all_text_contents() == ["farm"]
    assert tab.locator("line.guessed").count() == 1
    assert tab.evaluate("document.documentElement.scrollWidth") <= tab.viewport_size["width"]


def test_the_copied_command_makes_the_upgrade(tab, written):
    tab.locator("#upgrades li", has_text="uplink at hall").locator("b").click()
    tab.locator(".command button:visible").first.click()
    words = shlex.split(tab.evaluate("navigator.clipboard.readText()"))
    assert words[:3] == ["fairmesh", "explain", str(written.with_name("my mesh.toml"))]
    assert words[3:] == ["--set", "network.channels=1", "--set", "nodes.hall.uplink_mbps=6"]
    assert explain(load(words[2], words[4::2])).rates_mbps["a"] == pytest.approx(2, rel=1e-5)


def test_whatever_is_picked_is_labelled_and_names_stay_text(tab):
    tab.locator("#services li", has_text="Bäckerei").locator("b").click()
    assert names_shown(tab) == {"hall", "Bäckerei"}
    assert tab.locator("line.picked").count() == 1
    tab.locator("#search").fill("hall")
    tab.locator("#search").press("Enter")
    assert names_shown(tab) == {"hall", "Bäckerei", "twin", ODD}
    assert "hall, a gateway with 3 Mb/s" in tab.inner_text("#card")
    assert tab.locator("img").count() == 0


def test_a_search_ignores_case_and_accents_and_narrows_every_list(tab):
    tab.locator("#search").press_sequentially("BACKER")
    assert [tab.locator(f"#{name} li:visible").count() for name in ("services", "upgrades", "others")] == [
        1,
        0,
        0,
    ]
    tab.locator("#search").fill("")
    assert [tab.locator(f"#{name} li:visible").count() for name in ("services", "others")] == [4, 0]


def test_a_click_on_a_node_picks_it_and_another_the_next_on_the_same_roof(tab, screen):
    press = tab.touchscreen.tap if screen[0] == "phone" else tab.mouse.click
    commands = []
    for _ in range(2):
        press(*middle(tab.locator("#node1 circle")))
        commands.append(tab.text_content("#card code"))
    assert [command.rpartition(" --for ")[2] for command in commands] == ["a", "b"]


def test_the_map_zooms_and_the_page_scrolls_past_it(tab, screen):
    def spread():
        return middle(tab.locator("#node5 circle"))[0] - middle(tab.locator("#node4 rect"))[0]

    before, (x, y) = spread(), middle(tab.locator("#map"))
    if screen[0] == "laptop":
        tab.mouse.move(x, y)
        tab.mouse.wheel(0, -100)
        tab.wait_for_function("(pixel) => view.pixel < pixel", arg=1000 / before * 0.9)
        assert spread() == pytest.approx(1.25 * before, rel=0.01)
        return
    touch = tab.context.new_cdp_session(tab)

    def gesture(*steps):
        for kind, points in zip(
            ["touchStart", *["touchMove"] * (len(steps) - 1), "touchEnd"], [*steps, []], strict=True
        ):
            fingers = [{"x": x + dx, "y": y + dy, "id": n} for n, (dx, dy) in enumerate(points)]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})

    gesture(*([(0, -gap), (0, gap)] for gap in (40, 60, 80)))
    assert (spread(), tab.evaluate("scrollY")) == (pytest.approx(2 * before, rel=0.01), 0)
    gesture(*([(0, dy)] for dy in (100, 50, 0, -50, -100)))
    tab.wait_for_function("() => scrollY > 100")
    assert spread() == pytest.approx(2 * before, rel=0.01)


def test_the_page_for_one_node_ranks_by_its_gain():
    scenario = loads(MESH)
    html = page(scenario, explain(scenario, node="twin"), "fairmesh explain hamlet.toml")
    assert "Upgrades, by the rise in the rate of twin" in html
    assert "fairmesh explain hamlet.toml --for b --set nodes.hall.uplink_mbps=6" in html
    assert "between inn and farm" not in html
