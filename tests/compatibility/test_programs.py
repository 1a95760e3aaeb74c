"""Programs written for a release keep working.

Each folder here was made from one release, and never changes. It lists that release's public names, flags
and JSON keys, and has the programs and protocols of its manual.
"""

import inspect
import json
import sys
from pathlib import Path
from pkgutil import resolve_name

import pytest
import typer

import emulator
from emulator.cli import app
from tests.traces.samples import cli

HERE = Path(__file__).parent
RELEASES = ("0.1", "0.2")
#: The keys in these tables, or the kinds of the events in them, depend on what happened in the run.
DATA = {"by_kind", "lost_by_cause", "dropped", "chain", "holdups"}


def lines(name):
    """Of the file of this name in each release, without repeats."""
    texts = [(HERE / release / name).read_text("utf-8") for release in RELEASES]
    return sorted({line for text in texts for line in text.splitlines() if not line.startswith("#")})


def paths(value, prefix=""):
    """The dotted path of every key in a JSON document."""
    if isinstance(value, list):
        return {path for item in value for path in paths(item, prefix)}
    found = set()
    for key, inner in value.items() if isinstance(value, dict) else ():
        found |= {prefix + key, *(() if key in DATA else paths(inner, f"{prefix}{key}."))}
    return found


def is_needed(parameter):
    is_open = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    return parameter.default is parameter.empty and not is_open


def breach(name, *parameters):
    try:
        thing = resolve_name(name)
    except (ImportError, AttributeError):
        return f"{name} is gone"
    if not parameters:
        return None
    now = {key: value for key, value in inspect.signature(thing).parameters.items() if key != "self"}
    positional, named = [p for p in parameters if p[0] != "*"], {p.lstrip("*") for p in parameters}
    if [key for key, p in now.items() if p.kind is not p.KEYWORD_ONLY][: len(positional)] != positional:
        return f"{name} took {positional}, and now takes {list(now)}"
    if gone := named - now.keys():
        return f"{name} has lost {gone}"
    if needed := [key for key, p in now.items() if key not in named and is_needed(p)]:
        return f"{name} now needs {needed}"
    return None


def test_every_public_name_is_there_and_takes_its_arguments():
    breaches = list(filter(None, (breach(*line.split()) for line in lines("names.txt"))))
    assert not breaches, "\n".join(breaches)


@pytest.mark.parametrize("line", lines("flags.txt"), ids=lambda line: line.partition(":")[0])
def test_every_command_keeps_its_flags(line):
    words, _, flags = line.partition(":")
    command = typer.main.get_command(app)
    for word in words.split()[1:]:
        command = command.commands[word]
    assert set(flags.split()) <= {flag for p in command.params for flag in (*p.opts, *p.secondary_opts)}


def test_every_command_keeps_its_json_keys(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    promised = {}
    for release in RELEASES:
        for words, keys in json.loads((HERE / release / "json-keys.json").read_text("utf-8")).items():
            promised.setdefault(words, set()).update(keys.split())
    gone = {words: keys - paths(cli(*words.split(), "--json").json) for words, keys in promised.items()}
    assert {words: keys for words, keys in gone.items() if keys} == {}


@pytest.mark.parametrize("path", sorted(HERE.glob("*/programs/*")), ids=lambda p: f"{p.parts[-3]}-{p.stem}")
def test_a_program_of_the_manual_passes_its_own_assertions(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(compile(path.read_text("utf-8"), path, "exec"), {"__name__": "__main__"})


@pytest.mark.parametrize(
    ("path", "name", "profile"),
    [
        ("0.1/equal_time.txt", "EqualTime", "ideal"),
        ("0.2/equal_time.txt", "EqualTime", "realistic"),
        ("0.2/heavy_ball.txt", "HeavyBall", "ideal"),
    ],
)
def test_a_protocol_of_the_manual_still_finds_the_papers_rates(path, name, profile, tmp_path, monkeypatch):
    (tmp_path / "released.py").write_text((HERE / path).read_text("utf-8"), "utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    sys.modules.pop("released", None)
    scenario = emulator.load("toy", [f"run.profile={profile}", "run.max_rounds=600", "tdma.frames=2"])
    result = emulator.run(scenario, protocol=f"released:{name}")
    assert result.rates_mbps == pytest.approx({"s1": 0.5, "s2": 1}, rel=0.01)
    assert min(result.delivered_mbps.values()) > 0.4
