import csv

import pytest

from emulator import load, run
from tests.support import fairmesh


def test_the_history_has_a_row_for_each_round_and_service_and_changes_nothing():
    result = run(load("toy"), history="prices")
    history, prices = result.history, result.price_history
    assert {len(column) for column in history.values()} == {2 * result.rounds}
    assert history["round"][-1] == prices["round"][-1] == result.rounds
    assert history["mbps"][-2:] == pytest.approx([0.5, 1], rel=0.01)
    assert history["bytes"][2 * result.settled_round - 1] == result.overhead_to_settle.bytes
    assert result.without_history() == run(load("toy"))
    assert run(load("toy"), history=True).price_history is None


def test_the_command_writes_the_same_rows_and_overwrites_nothing(tmp_path):
    path = tmp_path / "history.csv"
    assert fairmesh("run", "toy", "--history", path).returncode == 0
    with path.open(encoding="utf-8-sig") as file:
        rates = [float(row["mbps"]) for row in csv.DictReader(file)]
    assert rates == run(load("toy"), history=True).history["mbps"]
    path.write_text("mine")
    assert (fairmesh("run", "toy", "--history", path).returncode, path.read_text()) == (2, "mine")
