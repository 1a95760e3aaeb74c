"""What `fairmesh run` prints: one screen, and the rest with `--details`."""

import re

import pytest

from tests.traces.samples import cli
from traces.wording.outcome import figures

SCREEN_LINES = 24


def printed(*arguments):
    outcome = cli("run", *arguments, "--set", "tdma.frames=2")
    assert outcome.status == 0, outcome.err
    return outcome.out


def test_many_services_fit_one_screen_and_details_has_them_all():
    short = ["village", "--set", "run.max_rounds=20"]
    summary, details = printed(*short), printed(*short, "--details")
    assert len(summary.splitlines()) <= SCREEN_LINES
    shown, left_out = summary.count("internet → "), re.search(r"(\d+) more, none slower", summary)
    assert shown + int(left_out[1]) == details.count("internet → ") == 13
    assert ("latency" in summary, "latency" in details) == (False, True)


def test_it_says_once_that_the_run_settled_and_what_it_assumed():
    for profile, assumes in (("ideal", True), ("realistic", False)):
        summary = printed("toy", "--set", f"run.profile={profile}")
        assert summary.lower().count("settled") == 1
        assert ("This run assumes control frames that never collide" in summary) == assumes


def test_a_run_that_is_cut_short_says_so_and_where_it_was_heading():
    summary = printed("toy", "--set", "run.max_rounds=30", "--set", "protocol.name=paper")
    assert "Did not settle" in summary
    assert "reached run.max_rounds after 30 rounds" in summary
    assert re.search(r"The trend is: (converging|stuck|oscillating|diverging)", summary)


@pytest.mark.parametrize(
    ("scheduler", "last", "words"),
    [
        ("coordinator", 2, "2 collisions (5 under earlier schedules)"),
        ("local", 2, "7 collisions, 2 in the final cells"),
        ("local", 0, "7 collisions, none in the final cells"),
    ],
)
def test_collisions_before_the_last_change_of_cells_are_told_too(scheduler, last, words):
    result = {"protocol": "tuned", "collisions": last, "traffic": {"collisions": 7}, "delivered_mbps": {}}
    result |= {"overhead": {"bytes": 0, "frames": 0}, "overhead_to_settle": None, "quiet": None}
    assert figures(result, {"tdma": {"scheduler": scheduler}})["Data"].endswith(words)


def test_many_changes_give_shares_in_place_of_phases():
    kinds = ["stop", "start"] * 4
    events = ", ".join(f'{{at_ms = {200 * n}, kind = "{k}", service = "s1"}}' for n, k in enumerate(kinds, 1))
    run = ["toy", "--set", f"events=[{events}]", "--set", "run.duration_ms=2000"]
    summary, tracking = printed(*run), cli("run", *run, "--set", "tdma.frames=2", "--json").json["tracking"]
    assert f"Delivered {tracking['share']:.1%} of the moving optimum" in summary
    own = tracking["services"]["s2"]
    assert re.search(rf"s2 +A → C +{own['share']:.1%} +{own['below_floor_ms'] / 1000:.2f} s", summary)
    assert f"Control: {tracking['control_bytes_per_s'] / 1000:.1f} kB a second" in summary
    assert "settled" not in summary.lower()
    assert "stop s1" not in summary
