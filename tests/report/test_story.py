"""The story of a run, and gateways, cables and the internet, in Chromium."""

import pytest

from tests.report.reading import contents, count, slide, text
from tests.report.runs import emulated
from tests.support import ROOT
from tests.traces.samples import edit_json
from traces import RunFolder

VILLAGE = ROOT / "tests" / "cases" / "internet" / "village.toml"


def test_the_story_is_told_in_order_and_each_phase_counts_from_its_own_start(show, tmp_path):
    emulated(tmp_path, "toy", "run.max_rounds=5")
    phase = RunFolder(tmp_path).result["phases"][0] | {"settled": True}

    def after(at_ms, kind, outage_ms, **times):
        events = [{"at_ms": at_ms, "kind": kind, "node": "B"}] if kind else []
        return phase | {"at_ms": at_ms, "events": events, "outage_ms": {"s1": outage_ms, "s2": 1}} | times

    phases = [
        after(0, None, 400, restored_ms=400, ms_to_settle=1000, quiet_ms=2000),
        after(3000, "crash", 900, restored_ms=950, ms_to_settle=1500, quiet_ms=1750),
        after(6000, "recover", 20, restored_ms=30, ms_to_settle=500, quiet_ms=None),
    ]
    first_data_ms = {"s1": 400, "s2": 300, "starts later": None}
    changes = {"discovered_ms": 250, "first_data_ms": first_data_ms, "duration_ms": 7000}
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
    assert text(page, ".story").startswith("0.250 s found each other 0.400 s first data 1.00 s settled")
    page.get_by_role("button", name="3.95 s").click()
    assert page.input_value("#time") == "3950"
    assert "900.0 ms (s1)" in text(page, ".phases")


def test_a_realistic_village_shows_its_story_gateways_cable_and_downloads(show, tmp_path):
    emulated(tmp_path, VILLAGE, "run.profile=realistic")
    page = show(tmp_path)
    told = [title.split(" at ")[0] for title in contents(page, "#timeline .mark title")]
    assert sorted(told) == ["first data", "found each other", "quiet", "settled"]
    assert "mill internet → mill" in text(page, ".services")
    assert count(page, "#map .nodes .gateway") == 2
    assert contents(page, "#map .links .cable title") == ["barn → loft, a cable", "loft → barn, a cable"]
    flows = dict(title.removesuffix(" Mb/s").split(": ") for title in contents(page, "#map .flow title"))
    # The inn's uplink is full, and the cable carries the loft's download alone.
    assert float(flows["(downloads) on the uplink of inn"]) == pytest.approx(1, rel=0.02)
    there, back = (float(flows.get(f"(downloads) on {way}", 0)) for way in ("barn → loft", "loft → barn"))
    assert there - back == pytest.approx(13 / 6, rel=0.02)
    assert count(page, "#map .node-prices circle") >= 4
    assert "cable" in contents(page, "#sequence .channel")
    slide(page, 0)
    assert count(page, "#map .flow") == 0
