"""The run and sweep folders that each release wrote open whole. They are never changed.

`tests/traces/test_format_1.py` asks more of a run folder, for both releases.
"""

import shutil
from pathlib import Path

import msgspec
import pandas as pd
import pytest

import scenarios
from emulator.sweeps import read_sweep, rerun
from tests.support import ROOT
from tests.sweeps.samples import rows
from tests.traces.samples import cli, contents, raw_events
from traces import RunFolder

HERE = Path(__file__).parent
RUNS = {"0.1": ROOT / "tests" / "traces" / "format-1", "0.2": HERE / "0.2" / "run"}
SWEEPS = {"0.1": ROOT / "tests" / "sweeps" / "format-1", "0.2": HERE / "0.2" / "sweep"}
pytestmark = pytest.mark.parametrize("release", RUNS)


def test_every_field_of_every_event_is_read(release):
    read = msgspec.json.decode(msgspec.json.encode(list(RunFolder(RUNS[release]).events())))
    assert read == raw_events(RUNS[release])


def test_the_scenario_keeps_every_setting(release):
    stored = RunFolder(RUNS[release]).network.settings
    scenario = scenarios.load(RUNS[release] / "scenario.toml")
    for table, settings in stored.items():
        assert settings.items() <= msgspec.to_builtins(getattr(scenario, table)).items()


def test_newer_tools_read_a_run_and_force_replaces_it(release, tmp_path):
    folder = shutil.copytree(RUNS[release], tmp_path / "run")
    assert cli("trace", folder, "blame", "--json").json["links"][0]["ms"] > 0
    assert cli("view", folder).status == 0
    assert len(pd.DataFrame(RunFolder(folder).events())) == len(raw_events(folder))
    assert cli("run", "toy", "--set", "tdma.frames=1", "--out", folder, "--force").status == 0
    assert cli("replay", folder).status == 0


def test_a_replay_keeps_the_coordinator_and_names_the_release(release, tmp_path):
    done = cli("replay", RUNS[release], "--out", tmp_path / "again")
    assert RunFolder(tmp_path / "again").network.settings["tdma"]["scheduler"] == "coordinator"
    assert f"recorded by fairmesh {release}" in done.out


@pytest.mark.parametrize("table", ["results.csv", "summary.csv"])
def test_a_sweep_keeps_every_cell(release, table, tmp_path):
    folder = SWEEPS[release]
    before, sweep = contents(folder), read_sweep(folder)
    spelt = {"None": "", "True": "true", "False": "false"}
    for row, written in zip(
        sweep.rows if table == "results.csv" else sweep.summary, rows(folder, table), strict=True
    ):
        for name, text in written.items():
            if isinstance(row[name], float):
                assert row[name] == pytest.approx(float(text)), name
            else:
                assert spelt.get(str(row[name]), str(row[name])) == text, name
    assert cli("sweep", folder).status == 0
    assert contents(folder) == before


def test_a_row_of_a_sweep_runs_again(release):
    again = rerun(SWEEPS[release], read_sweep(SWEEPS[release]).rows[0]["run"])
    assert again.result.rates_mbps == pytest.approx({"s1": 0.5, "s2": 1}, rel=0.02)
    assert "slot-plan" in again.result.as_dict()["overhead"]["by_kind"]  # As then, a coordinator plans.
