"""A long run is cut down to a page, and what is left stays true."""

from itertools import accumulate

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.report.runs import MS, by_hand, chatter, data_in
from traces import events as e
from traces.report import detail, history, write_report
from traces.report.sampling import Sample
from traces.storage import reader


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr(reader, "BLOCK_BYTES", 2000)
    monkeypatch.setattr(detail, "STRETCHES", 4)


def data_of(path, events, **options):
    return data_in(write_report(by_hand(path, events), **options).path)


def kept_ids(data):
    return list(accumulate(data["events"]["columns"]["id"]))


def test_a_sample_over_budget_keeps_every_fourth_item_and_the_last():
    sample = Sample(budget=4)
    for item in range(15):
        sample.add(item)
    assert (sample.items(), sample.stride, sample.seen) == ([0, 4, 8, 12, 14], 4, 15)


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.integers(0, 50), min_size=1, max_size=200), st.integers(1, 20))
def test_a_sample_stays_in_budget_and_keeps_the_top_score_of_each_group(scores, budget):
    sample = Sample(budget)
    for place, score in enumerate(scores):
        sample.add(place, score=score)
    starts = range(0, len(scores), sample.stride)
    tops = {max(range(len(scores))[s : s + sample.stride], key=scores.__getitem__) for s in starts}
    assert len(tops) <= budget
    assert sample.items() == sorted({0, len(scores) - 1} | tops)


def test_thinned_rounds_keep_a_spike_of_one_round(tmp_path, monkeypatch):
    monkeypatch.setattr(history, "ROUND_NUMBERS", 100)
    errors = {n: 0.9 if n == 334 else 0.001 for n in range(1, 1001)}
    rounds = [e.Round(n, n * MS, None, (), n, {"s": 1.0}, error, 0.0, 0.0) for n, error in errors.items()]
    kept = [each["round"] for each in data_of(tmp_path, rounds)["rounds"]["kept"]]
    assert len(kept) < 20
    assert {1, 334, 1000} <= set(kept)


def test_thinned_events_keep_both_ends_and_what_follows_a_fault(tmp_path, small_budget):
    data = data_of(tmp_path, chatter(5000, crash_at=1777))
    ids = kept_ids(data)
    assert data["events"]["seen"] == 5000
    assert len(ids) < 500
    assert {0, *range(1777, 1797), 4999} <= set(ids)
    assert ids == [n for start, end in data["events"]["spans"] for n in range(int(start), int(end) + 1)]


def test_a_span_chooses_the_single_events_but_keeps_faults_and_totals(tmp_path, small_budget):
    data = data_of(tmp_path, chatter(5000, crash_at=1777), from_ms=3000, to_ms=3099)
    assert kept_ids(data) == [1777, *range(3000, 3100)]
    assert data["overhead"]["totals"][-1]["nodes"][0][:2] == [4999, 4999 * 50]


def test_running_totals_count_every_frame_up_to_each_step(tmp_path, small_budget):
    overhead = data_of(tmp_path, chatter(5000))["overhead"]
    step_ns = round(overhead["stepMs"] * MS)
    frames = [totals["kinds"][0][0] for totals in overhead["totals"]]
    assert 200 < len(frames) < 600
    assert frames == [min(5000, step * step_ns // MS + 1) for step in range(len(frames))]
    assert frames[-1] == 5000


def test_schedules_that_are_installed_in_turns_stay_apart(tmp_path):
    slots = [e.Slot(n, n * MS, "a", (), n % 2, n, "b", 0, 0, 0, "s") for n in range(1, 7)]
    kept = data_of(tmp_path, slots)["schedules"]["kept"]
    assert {each["number"]: [entry[0] for entry in each["entries"]] for each in kept} == {
        0: [2, 4, 6],
        1: [1, 3, 5],
    }
