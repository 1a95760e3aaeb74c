"""`wifi` through the command line."""

import csv
import json
import math

import pytest

from scenarios import dumps
from tests.traces.samples import cli
from tests.wifi.tools import emulate, line, mesh, service


@pytest.fixture
def fairmesh(tmp_path, monkeypatch):
    """Runs a command beside `chain.toml`, whose one service asks for more than a link's 10.02 Mb/s."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "chain.toml").write_text(dumps(mesh(line(3), [service("s", "n0", "n2", 20, qos=0.25)])))
    return lambda words: cli(*words.split())


def test_the_summary_and_the_json_give_rate_gamma_latency_and_drops(fairmesh):
    traffic = json.loads(fairmesh("run chain.toml --json")[1])["traffic"]["services"]["s"]
    assert traffic["gamma"] == pytest.approx(10.02 / 5, rel=0.02)
    row = f"{traffic['delivered_mbps']:#.4g} {traffic['gamma']:.2f} {traffic['latency_ms']['median']:.1f}"
    summary = " ".join(fairmesh("run chain.toml --details")[1].split())
    assert row in summary
    assert f"{traffic['dropped']['queue']:,} queue" in summary


@pytest.mark.parametrize("more", ["", "--set run.profile=realistic --set medium.reception=sinr"])
def test_a_run_folder_replays_and_has_a_page(fairmesh, more):
    assert fairmesh(f"run chain.toml --out kept {more}")[0] == 0
    assert "The results are identical" in fairmesh("replay kept")[1]
    assert fairmesh("view kept")[0] == 0


def test_a_sweep_has_the_same_columns_for_both_protocols(fairmesh, tmp_path):
    options = "--seeds 1 --workers 1 --no-plots --set tdma.framing=802.11 --set run.optimum=true"
    options += " --set protocol.model=cliques"
    assert fairmesh(f"sweep chain.toml --vary protocol.name=tuned,wifi --out both {options}")[0] == 0
    rows = list(csv.DictReader((tmp_path / "both" / "results.csv").read_text().splitlines()))
    assert [row["protocol"] for row in rows] == ["tuned", "wifi"]
    for row in rows:
        assert float(row["total_delivered_mbps"]) == pytest.approx(10, rel=0.15)
        assert float(row["delivered_utility"]) == pytest.approx(math.log(10), abs=0.15)
        assert float(row["floors_met"]) == 1
        assert float(row["median_latency_ms"]) > 2  # two frames


@pytest.mark.parametrize("key_and_value", ["medium.access=tdma", "tdma.packet_bytes=3000"])
def test_a_setting_that_makes_no_sense_is_refused(fairmesh, key_and_value):
    status, _, errors = fairmesh(f"run chain.toml --set {key_and_value}")
    assert status == 2
    assert key_and_value.split("=")[0] in errors


def test_queues_that_never_fill_are_warned_of():
    result = emulate(line(2), [service("s", "n0", "n1", 20)], tdma__queue_packets=10**6)
    assert any("queues were still growing" in warning for warning in result.warnings)
