import json
import subprocess
import sys

import pytest
from msgspec.structs import replace

from tests.traces.samples import MARKUP, MS, cli, edit_json, folder_of, story, ticks
from traces import Filter, RunFolder
from traces.analysis import causes, lookback


@pytest.fixture
def run(tmp_path):
    return folder_of(tmp_path / "run")


@pytest.mark.parametrize(
    ("filters", "shown"),
    [
        ("--node b", [1, 6, 10, 17]),
        ("--kind Send,loss", [1, 5, 6, 9]),
        ("--kind send --node a", [5, 9]),
        ("--link a:b", [6, 10, 12, 13, 15, 16]),
        ("--link b->a", [2]),
        ("--service s", [3, 12, 15, 16]),
        ("--round 1", [1, 2, 3, 4]),
        ("--round 2: --kind round", [11]),
        ("--round 0-1 --limit 2", [1, 2]),
        ("--from-ms 3 --to-ms 12", [5, 6, 7, 8]),
        ("--to-ms 0", [0, 1]),
        ("--round 9", []),
    ],
)
def test_show_lists_what_passes_every_filter(run, filters, shown):
    assert [event["id"] for event in cli("trace", "show", run, "--json", *filters.split()).json] == shown


@pytest.mark.parametrize(
    ("filters", "message"),
    [
        ("--kind recieve", "did you mean 'receive'"),
        ("--node A", "did you mean 'a'"),
        ("--link a:c", "no node 'c'"),
        ("--link a", "FROM:TO"),
        ("--service x", "no service 'x'"),
        ("--round two", "'two' is not a round"),
        ("--round 5:2", "after its end"),
        ("--from-ms nan", "finite"),
        ("--json --jsonl", "only one"),
    ],
)
def test_a_slip_in_a_filter_is_an_error_not_an_empty_list(run, filters, message):
    status, out, err = cli("trace", run, "show", *filters.split())
    assert (status, out) == (2, "")
    assert message in err


def test_ids_may_hold_the_separators(tmp_path):
    folder_of(tmp_path, names=("02:ca:01", "Berlin, Mitte"))
    assert len(cli("trace", tmp_path, "--json", "--link", "Berlin, Mitte:02:ca:01").json) == 1
    assert len(cli("trace", tmp_path, "--json", "--node", "Berlin, Mitte").json) == 4


def test_the_folder_may_come_first_and_alone(run):
    shown = cli("trace", "show", run).out
    assert cli("trace", run, "show").out == cli("trace", run).out == shown
    assert len(shown.splitlines()) == len(story())
    assert " ".join(shown.splitlines()[6].split()) == (
        "#6 4.000 ms b loss [round 2] flows from a, frame 1, lost: random <- #5"
    )
    assert "No such command 'shwo'" in cli("trace", run, "shwo").err


def test_json_lines_hold_the_same_events_as_json(run):
    lines = cli("trace", run, "--jsonl").out.splitlines()
    assert [json.loads(line) for line in lines] == cli("trace", run, "--json").json


def test_names_stay_text_in_a_terminal(tmp_path):
    folder_of(tmp_path, names=(MARKUP, "[red]\x1b[2J\nb"))
    for command in (["show"], ["why", "10"], ["sql", "SELECT node FROM events"]):
        out = cli("trace", tmp_path, *command).out
        assert MARKUP in out
        assert r"[red]\x1b[2J\nb" in out


def test_show_ends_quietly_when_its_reader_does(tmp_path):
    command = [sys.executable, "-m", "emulator", "trace", folder_of(tmp_path, ticks(20_000))]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"#0 ")
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def chain(why):
    return [(step["event"]["id"], step["age_ns"] // MS) for step in why["chain"]]


def test_why_follows_first_causes_to_the_start(run):
    why = cli("trace", run, "why", "#10", "--json").json
    assert chain(why) == [(10, 0), (9, 4), (8, 5), (7, 5), (2, 15), (1, 17)]
    assert why["end"] == "origin"
    assert chain(cli("trace", run, "why", 10, "--limit", 1, "--json").json) == [(10, 0), (9, 4)]


def test_why_a_round_accounts_for_its_time_since_the_round_before(run):
    why = cli("trace", "why", run, "--round", 2, "--json").json
    assert chain(why) == [(11, 0), (10, 0), (9, 4), (8, 5), (7, 5), (2, 15)]
    assert why["spent_ns"] == {
        "airtime": MS,
        "delay": 3 * MS,
        "queueing": MS,
        "timers": 10 * MS,
        "repair": 0,
        "other": 0,
    }
    assert [step["event"]["id"] for step in why["other_causes"]] == [3]
    assert "longest step is 10.000 ms, from #2 to #7" in cli("trace", "why", run, "--round", 2).out


def test_why_a_rate_gives_the_age_of_each_value_used(run):
    assert "2.000 ms old  from b" in cli("trace", run, "why", 3).out


def test_why_says_where_a_filter_or_level_hides_the_cause(tmp_path):
    filtered = folder_of(tmp_path / "filtered", keep=Filter(nodes=("b",)))
    assert "gap: the cause #9 is not in it" in cli("trace", filtered, "why", 10).out
    coarse = folder_of(tmp_path / "coarse", [replace(story()[4], causes=())], level="rounds")
    assert "holds no causes" in cli("trace", coarse, "why", "--round", 1).out


def test_a_round_that_a_timer_ended_has_no_critical_path(tmp_path):
    folder_of(tmp_path, [replace(story()[4], causes=())])
    assert "timer period" in cli("trace", tmp_path, "why", "--round", 1).out


def test_why_walks_further_back_than_it_holds_in_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(lookback, "WINDOW_BLOCKS", 2)
    why = causes.explain_event(RunFolder(folder_of(tmp_path, ticks(30_000))), 29_999)
    assert [step.event.id for step in why.chain] == list(range(29_999, -1, -1))


@pytest.mark.parametrize(
    ("question", "message"),
    [("99", "no event 99"), ("--round 3", "its last is round 2"), ("", "either"), ("1 --round 1", "either")],
)
def test_why_refuses_what_the_trace_does_not_have(run, question, message):
    status, _, err = cli("trace", run, "why", *question.split())
    assert status == 2
    assert message in err


def test_why_does_not_loop_on_an_event_that_causes_itself(tmp_path):
    folder_of(tmp_path, [replace(story()[7], causes=(7,))])
    assert "damaged" in cli("trace", tmp_path, "why", 7, "--all").err


def test_diff_shows_the_first_divergence_and_the_change_in_the_figures(run, tmp_path):
    events = story()
    events[9], events[12] = replace(events[9], bytes=70), replace(events[12], mbps=0.0)
    other = folder_of(tmp_path / "other", events, result={"rounds": 2, "overhead": {"bytes": 231}})
    status, out, _ = cli("trace", "diff", run, other)
    assert status == 1
    assert "after 9 matching events" in out
    assert "bytes: 60 -> 70" in out
    assert ["overhead.bytes", "220", "231", "+5%"] in [line.split() for line in out.splitlines()]
    assert cli("trace", run, "diff", other).out == out


def test_diff_of_equal_runs_succeeds_whatever_their_filters(run, tmp_path):
    outcome = cli("trace", "diff", run, folder_of(tmp_path / "part", keep=Filter(kinds=("send",))), "--json")
    assert (outcome.status, outcome.json["identical"], outcome.json["matching_events"]) == (0, True, 3)


def test_a_trace_that_ends_sooner_differs_unless_it_is_incomplete(run, tmp_path):
    short = folder_of(tmp_path / "short", story()[:5])
    assert cli("trace", "diff", run, short, "--json").json["divergence"]["b"] is None
    assert cli("trace", "diff", short, run, "--json").json["divergence"]["a"] is None
    edit_json(short / "manifest.json", complete=False)
    for pair in ((run, short), (short, run)):
        status, out, _ = cli("trace", "diff", *pair)
        assert status == 0
        assert "All 5 events match; there are no more to compare" in out
