"""The story of a run, and gateways, cables and the internet, in Chromium."""

import re

import pytest

from tests.report.reading import contents, count, fits_the_window, slide, text, titled
from tests.report.runs import emulated
from tests.support import ROOT
from tests.traces.samples import cli, edit_json
from traces import RunFolder

VILLAGE = ROOT / "tests" / "cases" / "internet" / "village.toml"


def test_the_story_is_told_in_order_and_each_phase_counts_from_its_own_start(show, tmp_path):
    emulated(tmp_path, "toy", "run.max_rounds=5")
    phase = RunFolder(tmp_path).result["phases"][0] | {
        "settled": True,
        "rounds_to_settle": 5,
        "bytes_to_settle": 900,
    }

    def after(at_ms, kind, outage_ms, **times):
        events = [{"at_ms": at_ms, "kind": kind, "node": "B"}] if kind else []
        return phase | {"at_ms": at_ms, "events": events, "outage_ms": {"s1": outage_ms, "s2": 1}} | times

    phases = [
        after(0, None, 400, restored_ms=400, ms_to_settle=1000, quiet_ms=2000),
        after(3000, "crash", 900, restored_ms=950, ms_to_settle=1500, quiet_ms=1750),
        after(6000, "recover", 20, restored_ms=30, ms_to_settle=500, quiet_ms=None),
    ]
    series = {"step_ms": 1000, "delivered_mbps": {"s1": [0.5] * 7, "s2": [1] * 7}}
    first_data_ms = {"s1": 400, "s2": 300, "starts later": None}
    changes = {
        "discovered_ms": 250,
        "first_data_ms": first_data_ms,
        "duration_ms": 7000,
        "delivered_series": series,
    }
    edit_json(tmp_path / "result.json", phases=phases, **changes)
    page = show(tmp_path)
    assert (
        contents(page, "#timeline .mark title")
        == contents(page, "#rates .mark title")
        == [
            "found each other at 250 ms",
            "first data at 400 ms",
            "settled at 1,000 ms",
            "quiet at 2,000 ms",
            "crash B at 3,000 ms",
            "restored at 3,950 ms",
            "settled at 4,500 ms",
            "quiet at 4,750 ms",
            "recover B at 6,000 ms",
            "settled at 6,500 ms",
        ]
    )
    assert text(page, ".story").startswith("0.25 s the nodes have found each other 0.40 s every service has")
    page.get_by_role("button", name="3.95 s").click()
    assert page.input_value("#time") == "3950"
    assert "s1 0.90 s and s2 1 ms" in text(page, ".phases")


def test_a_realistic_village_shows_its_story_gateways_cable_and_downloads(show, tmp_path):
    emulated(tmp_path, VILLAGE, "run.profile=realistic")
    page = show(tmp_path)
    told = [title.split(" at ")[0] for title in contents(page, "#timeline .mark title")]
    assert sorted(told) == ["first data", "found each other", "quiet", "settled"]
    assert "mill internet → mill" in text(page, ".services")
    assert count(page, "#map .nodes .gateway") == 2
    assert contents(page, "#map .links .cable title") == ["barn → loft, a cable", "loft → barn, a cable"]
    flows = titled(page, "#map .flow")
    # The inn's uplink is full, and the cable carries the loft's download alone.
    assert flows["(downloads) on the uplink of inn"] == pytest.approx(1, rel=0.02)
    there, back = (flows.get(f"(downloads) on {way}", 0) for way in ("barn → loft", "loft → barn"))
    assert there - back == pytest.approx(13 / 6, rel=0.02)
    assert count(page, "#map .node-prices circle") >= 4
    assert "cable" in contents(page, "#sequence .channel")
    slide(page, 0)
    assert count(page, "#map .flow") == 0


@pytest.fixture(scope="module")
def crash(tmp_path_factory):
    """The folder of `faults`, with an early crash and no recovery, and what the command printed."""
    place = tmp_path_factory.mktemp("crash")
    source = (ROOT / "scenarios" / "bundled" / "faults.toml").read_text(encoding="utf-8")
    source = re.sub(r'.*kind = "recover".*\n', "", source)
    (place / "crash.toml").write_text(re.sub(r"at_ms = [\d.]+", "at_ms = 2000", source), encoding="utf-8")
    summary = cli("run", place / "crash.toml", "--out", place / "run", "--trace-level", "rounds", "--details")
    return place / "run", summary.out


def test_the_page_is_up_to_date_at_each_moment_of_the_story(show, crash, width):
    page = show(crash[0], width)

    def links_in_use(moment):
        page.locator(f".story li:has-text('{moment}') button").first.click()
        assert f"as of {float(page.input_value('#timeline .ms')):,.10g} ms" in text(page, "#map .note")
        return {name.split(" on ")[1] for name in titled(page, "#map .flow")}

    assert {"west → relay", "relay → east"} <= links_in_use("first data")
    assert links_in_use("crash relay")
    assert links_in_use("settled")
    restored = links_in_use("restored")
    assert {"north1 → north2", "north2 → north1"} <= restored
    assert [link for link in restored if "relay" in link] == []
    assert fits_the_window(page)


def test_delivered_never_looks_ahead_or_back_past_a_fault(show, tmp_path, width):
    """s1 gets 4 Mb/s, but nothing from the crash at 400 ms until 960 ms. Five steps make whole frames."""
    emulated(tmp_path, "toy", "run.max_rounds=5", "tdma.slots=100", "tdma.slot_ms=1")
    phase = RunFolder(tmp_path).result["phases"][0]
    crash = {"at_ms": 400, "events": [{"at_ms": 400, "kind": "crash", "node": "B"}]}
    series = {"step_ms": 80, "delivered_mbps": {"s1": [4] * 5 + [0] * 7 + [4] * 8, "s2": [1] * 20}}
    edit_json(
        tmp_path / "result.json", phases=[phase, phase | crash], delivered_series=series, duration_ms=1600
    )
    page = show(tmp_path, width)

    def delivered(ms):
        slide(page, ms)
        return contents(page, "#delivered .legend b")[0].strip().removesuffix(" Mb/s")

    readouts = {ms: delivered(ms) for ms in (0, 399, 401, 480, 959, 1040, 1360)}
    assert readouts == {0: "0", 399: "4.000", 401: "–", 480: "0", 959: "0", 1040: "0.8000", 1360: "4.000"}


def test_the_page_has_every_sentence_of_the_summary(show, crash, width):
    folder, summary = crash
    page, lines = show(folder, width), [" ".join(line.split()) for line in summary.splitlines()]
    told = [line for line in lines if re.match(r"[\d.]+ s |Control: |Data: |Lost |This run assumes", line)]
    shown = text(page, "#headline")
    assert len(told) > 10
    assert [line for line in told if re.sub(r"^(Control|Data):(.*)\.", r"\1\2", line) not in shown] == []
    assert re.search(r"restored; out: (video|backup) [\d.]+ s and (video|backup) [\d.]+ s", shown)
    assert "node down" in text(page, "#headline .losses")
    assert text(page, "h1").startswith("Settled to 1% after the last change (crash relay), in ")
