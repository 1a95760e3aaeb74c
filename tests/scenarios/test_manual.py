"""The examples and tables of the pages on scenarios and importing are true."""

import re
import shlex

import pytest

from scenarios import limits, load, loads
from scenarios.files.load import bundled_names
from scenarios.files.schema import keys_of, tables
from tests.support import ROOT, fairmesh

SCENARIOS, IMPORTING = (
    (ROOT / "docs" / name).read_text("utf-8") for name in ("scenarios.md", "importing.md")
)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def test_the_example_scenario_loads():
    assert loads(blocks(SCENARIOS, "toml")[0]).events[0].demand_mbps == 8


@pytest.mark.parametrize("page", [SCENARIOS, IMPORTING], ids=["scenarios", "importing"])
def test_the_python_example_passes_its_own_assertions(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (example,) = blocks(page, "python")
    exec(example, {})


def test_the_csv_example_imports(write, tmp_path):
    for name, table in zip(["nodes.csv", "links.csv"], blocks(IMPORTING, "csv"), strict=True):
        write(table, name)
    assert fairmesh(*shlex.split(blocks(IMPORTING, "sh")[1])[1:], cwd=tmp_path).returncode == 0
    assert load(tmp_path / "town.toml").services[0].source == "town hall"


def test_every_key_bundled_name_and_limit_is_on_the_page():
    names = [*keys_of(tables()["network"]), *keys_of(tables()["run"]), *bundled_names()]
    assert [name for name in names if f"`{name}`" not in SCENARIOS] == []
    for name, limit in vars(limits).items():
        if name.startswith("MAX_"):
            assert (f"| {limit // 10**6} MB |" if "BYTES" in name else f"| {limit:,} |") in SCENARIOS
