"""Every command works where the standard streams are not UTF-8."""

import io
import json
import os
import shlex
import sys
from unittest.mock import patch

import pytest
import typer

import scenarios
from emulator.cli import app, main
from emulator.cli.common import print_table
from tests.support import fairmesh

pytestmark = pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
NAME = "γ→Mühle 東😀"
SCENARIO = f"""name = "{NAME}"
nodes = [{{ id = "{NAME}", x = 0, y = 0 }}, {{ id = "b", x = 100, y = 0 }}]
services = [{{ id = "λ", from = "{NAME}", to = "b", demand_mbps = 4, qos = 0.25 }}]
run = {{ max_rounds = 5 }}
tdma = {{ frames = 2 }}
"""
SPELT = {"cp1252": r"gamma->Mühle \u6771\U0001f600", "ascii": r"gamma->M\xfchle \u6771\U0001f600"}
JOBS = [
    "run a.toml --out r",
    "solve a.toml",
    "check a.toml",
    "explain a.toml --top 1",
    "import n.csv --out i.toml",
    "generate --nodes 4 --out γ.toml",
    "replay r --set medium.loss=0.1",
    "trace r",
    "trace r why --round 2",
    "trace r sql 'SELECT node FROM events'",
    "view r",
    "sweep a.toml --seeds 1 --workers 1 --no-plots --out γ",
    "reproduce fig1 --out γ-paper",
]


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.toml").write_text(SCENARIO, encoding="utf-8")
    (tmp_path / "n.csv").write_text(f"id,x,y\n{NAME},0,0\nb,100,0\n", encoding="utf-8")


def command(encoding, *words):
    """The exit status, and the bytes of the two streams."""
    out, err = (io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for _ in range(2))
    streams = patch.multiple(sys, argv=["fairmesh", *words], stdout=out, stderr=err)
    with streams, pytest.raises(SystemExit) as stop:
        main()
    return stop.value.code, out.buffer.getvalue(), err.buffer.getvalue()


def test_every_job_prints_in_the_streams_encoding(encoding):
    for job in JOBS:
        status, out, err = command(encoding, *shlex.split(job))
        assert status == 0, (job, err)
        assert "Ã" not in (out + err).decode(encoding), job  # Which is how UTF-8 would look.
    assert SPELT[encoding] in command(encoding, "check", "a.toml")[1].decode(encoding)


def test_every_help_prints(encoding):
    for name, found in typer.main.get_command(app).commands.items():
        for inner in [[], *([word] for word in getattr(found, "commands", ()))]:
            status, out, _ = command(encoding, name, *inner, "--help")
            assert (status, out.decode(encoding)[:6]) == (0, "Usage:")


def test_data_stays_exact(encoding):
    def printed(*words):
        return command(encoding, *words)[1]

    assert json.loads(printed("run", "a.toml", "--out", "r", "--json").decode(encoding))["scenario"] == NAME
    assert NAME in {event["node"] for event in json.loads(printed("trace", "r", "--json").decode(encoding))}
    assert NAME in printed("trace", "r", "sql", "SELECT DISTINCT node FROM events", "--csv").decode("utf-8")
    assert scenarios.loads(printed("import", "n.csv").decode("utf-8")).nodes[0].id == NAME


def test_a_table_stays_aligned(encoding):
    out = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    with patch.object(sys, "stdout", out):
        print_table(["link", "γ"], [["a→b", "≥ 1"], ["λ", "2"]])
    assert out.buffer.getvalue().splitlines() == [b"link    gamma", b"a->b     >= 1", b"lambda      2"]


def test_an_error_is_spelt_out_in_a_real_process(encoding):
    done = fairmesh("run", "γ→", env=os.environ | {"PYTHONIOENCODING": encoding})
    assert (done.returncode, done.stderr[:28]) == (2, "error: gamma->: no such file")
