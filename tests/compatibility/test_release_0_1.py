"""Programs written for release 0.1 keep working. The two lists were made from it, and never change."""

import inspect
from pathlib import Path
from pkgutil import resolve_name

import pytest
import typer

from emulator.cli import app


def lines(name):
    text = Path(__file__).with_name(name).read_text("utf-8")
    return [line for line in text.splitlines() if not line.startswith("#")]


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
    if needed := [key for key, p in now.items() if key not in named and p.default is p.empty]:
        return f"{name} now needs {needed}"
    return None


def test_every_public_name_is_there_and_takes_its_arguments():
    breaches = list(filter(None, (breach(*line.split()) for line in lines("names-0.1.txt"))))
    assert not breaches, "\n".join(breaches)


@pytest.mark.parametrize("line", lines("flags-0.1.txt"), ids=lambda line: line.partition(":")[0])
def test_every_command_keeps_its_flags(line):
    words, _, flags = line.partition(":")
    command = typer.main.get_command(app)
    for word in words.split()[1:]:
        command = command.commands[word]
    assert set(flags.split()) <= {flag for p in command.params for flag in (*p.opts, *p.secondary_opts)}
