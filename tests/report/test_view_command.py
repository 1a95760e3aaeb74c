"""`fairmesh view` writes one file, and harms no other."""

import shutil

import pytest
from msgspec.structs import replace

from tests.report.runs import MARKUP, MS, by_hand, chain, data_in, emulated
from tests.traces.samples import cli, contents, edit_json
from traces import events as e


@pytest.fixture
def folder(tmp_path):
    return by_hand(tmp_path / "run")


def test_view_adds_only_the_page_and_warns_of_an_incomplete_run(folder):
    before = contents(folder)
    outcome = cli("view", folder, "--json")
    page = folder / "report.html"
    assert outcome.json == {"path": str(page), "bytes": page.stat().st_size, "events": 15, "events_kept": 15}
    assert "incomplete" in outcome.err
    assert contents(folder) == before | {"report.html": page.read_bytes()}


def test_a_moved_folder_gives_the_same_page_in_place_of_the_earlier_one(folder, tmp_path):
    cli("view", folder)
    page = (folder / "report.html").read_bytes()
    moved = shutil.move(folder, tmp_path / "elsewhere")
    assert "3 of 15 events" in cli("view", moved, "--from-ms", 30).out
    assert (moved / "report.html").read_bytes() != page
    assert cli("view", moved).status == 0
    assert (moved / "report.html").read_bytes() == page


def test_another_file_is_replaced_only_with_force(folder):
    page = folder / "report.html"
    page.write_text("my notes")
    refused = cli("view", folder)
    assert (refused.status, page.read_text()) == (2, "my notes")
    assert "--force" in refused.err
    assert cli("view", folder, "--force").status == 0
    assert data_in(page)["network"]["name"] == "chain"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "trace.jsonl.zst", "--force"], "is part of the run"),
        (["--out", ".", "--force"], "is not a plain file"),
        (["--out", "nowhere/page.html"], "there is no folder nowhere"),
        (["--from-ms", 9, "--to-ms", 3], "swap the two"),
        (["--from-ms", "nan"], "give a finite number"),
    ],
)
def test_bad_options_are_refused_and_change_nothing(folder, monkeypatch, arguments, message):
    monkeypatch.chdir(folder)
    before = contents(folder)
    outcome = cli("view", folder, *arguments)
    assert (outcome.status, outcome.out, contents(folder)) == (2, "", before)
    assert message in outcome.err


@pytest.mark.parametrize(
    ("file", "changes", "message"),
    [
        ("manifest.json", {"version": 2}, "upgrade fairmesh"),
        ("manifest.json", {"complete": True, "events": 99}, "is cut off"),
        ("network.json", {"links": []}, "network.json does not list"),
        ("network.json", {"reach": []}, "network.json is damaged"),
    ],
)
def test_a_damaged_or_newer_folder_gets_a_message_and_keeps_its_page(folder, file, changes, message):
    cli("view", folder)
    (folder / "result.json").write_text("{}")
    edit_json(folder / file, **changes)
    before = contents(folder)
    outcome = cli("view", folder)
    assert (outcome.status, contents(folder)) == (2, before)
    assert message in outcome.err


def test_users_text_is_never_markup_in_the_file(tmp_path):
    by_hand(tmp_path, [e.Timer(0, MS, "a", (), MARKUP)], replace(chain(), name=MARKUP))
    cli("view", tmp_path)
    page = tmp_path / "report.html"
    assert "<b>" not in page.read_text(encoding="utf-8")
    assert data_in(page)["events"]["texts"] == [MARKUP]


def test_the_pages_count_of_the_trace_equals_the_results(tmp_path):
    result = emulated(tmp_path, "toy", "medium.loss=0.2", "run.max_rounds=30")
    cli("view", tmp_path)
    overhead = data_in(tmp_path / "report.html")["overhead"]
    totals = overhead["totals"][-1]

    def tally(counts):
        return [
            counts.frames,
            counts.bytes,
            round(counts.airtime_ms * MS),
            counts.retransmissions,
            counts.lost,
        ]

    assert min(tally(result.overhead)) > 0
    assert totals["nodes"] == [tally(counts) for counts in result.overhead.by_node.values()]
    assert dict(zip(overhead["kinds"], totals["kinds"], strict=True)) == {
        kind: tally(counts) for kind, counts in result.overhead.by_kind.items()
    }
